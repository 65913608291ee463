(** What the integers of {log} mean. Only a machine that has them loads this file.

    The driver pins this file: see docs/internals/certificates.md before you change more than a comment. *)

Require Export BinInt.
From Wall Require Export Setlog.

Generalizable Variables A.
#[global] Open Scope Z_scope.

Notation int := Z.

#[global] Instance int_countable : countable int.
Proof.
  pose (digits := fix go p :=
    match p with xH => leaf | xO q => node leaf (go q) | xI q => node (node leaf leaf) (go q) end).
  assert (forall p q, digits p = digits q -> p = q) by (induction p; intros [] [=]; f_equal; auto).
  exists (fun n => match n with
    Z0 => leaf | Zpos p => node leaf (digits p) | Zneg p => node (node leaf leaf) (digits p) end).
  intros [] [] [=]; f_equal; auto.
Qed.

Definition card `{countable A} (s : set A) : int := Z.of_nat (count s).

Definition size `{countable A} (s : set A) (n : int) : Prop := n = card s.
Definition smin (s : set int) (n : int) : Prop := n ∈ s & (forall x : int, x ∈ s implies n <= x).
Definition smax (s : set int) (n : int) : Prop := n ∈ s & (forall x : int, x ∈ s implies x <= n).

(** [s] is the set [int(low,high)]. *)
Definition interval (low high : int) (s : set int) : Prop :=
  forall x : int, x ∈ s iff low <= x & x <= high.
