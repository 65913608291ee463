(** What is proved of the machine. There is no proof here. *)

From Wall Require Export Machine.

(** Whatever the parameters, if they meet the axioms, [P] holds after every run. *)
Definition on_every_run (P : parameters -> list action -> state -> Prop) : Prop :=
  forall p, axioms p -> forall past x, run (initial p) (step p) past x -> holds (P p past x).

(** The invariant positive holds in every reachable state. *)
Definition positive_claim : Prop :=
  on_every_run (fun p past x => positive (X x)).

(** The axioms and an initial state can be met, so the machine has a run. *)
Definition has_run : Prop :=
  let p := Build_parameters in
  let x := Build_state (add (numbered 0) (∅ : set atom)) in
  axioms p /\ initial p x.

Definition all_claims : Prop :=
  positive_claim /\
  has_run.
