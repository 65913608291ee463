(** The definitions for what the paper leaves as future work. There is no proof here.

    The driver pins this file: see docs/internals/coq.md before you change more than a comment. *)

From Wall Require Import Model.

(** * The implicit rules of Fig. 10 *)

Section Implicit.
  Context {w : world} (ok : object w -> object w -> Prop).

  Inductive implicit_rule : matrix w -> request w -> matrix w -> Prop :=
  | iW N s o : star_property N s o -> implicit_rule N (Write s o) N
  | iRW N s o : star_property N s o -> implicit_rule N (Write s o) (grant N s o)
  | iR N s o : simple_security ok N s o -> implicit_rule N (Read s o) (grant N s o).

  Definition implicit := requests empty implicit_rule.
End Implicit.

(** A strong bisimulation: either side can answer any step of the other with the same action. *)
Definition bisimulation {X Y A}
    (left : X -> A -> X -> Prop) (right : Y -> A -> Y -> Prop) (R : X -> Y -> Prop) :=
  forall x y a, R x y ->
  (forall x', left x a x' -> exists y', right y a y' /\ R x' y') /\
  (forall y', right y a y' -> exists x', left x a x' /\ R x' y').

(** * Flows to subjects

    Two flows that meet in a subject must belong to one run, which Definition 4 cannot say. *)

Section Runs.
  Context {w : world} (T : system w).

  (** The actions that lead from an initial state to a state, the latest first. *)
  Inductive run : list (action T) -> state T -> Prop :=
  | run_initial x : initial T x -> run nil x
  | run_step past x a y : run past x -> step T x a y -> run (a :: past) y.

  Inductive holder := Subject (s : subject w) | Object (o : object w).

  (** After these actions, the holder may have information that began in the object [source].
      Nothing is ever forgotten or overwritten. *)
  Inductive informed (source : object w) : list (action T) -> holder -> Prop :=
  | informed_source : informed source nil (Object source)
  | informed_still a past h : informed source past h -> informed source (a :: past) h
  | informed_read a past s o :
      reads T a s o -> informed source (a :: past) (Object o) ->
      informed source (a :: past) (Subject s)
  | informed_write a past s o :
      writes T a s o -> informed source (a :: past) (Subject s) ->
      informed source (a :: past) (Object o).
End Runs.

(** * Lin's conflict relation *)

(** It need not be transitive. *)
Record conflicts (w : world) := {
  conflict : dataset w -> dataset w -> Prop;
  conflict_sym : forall d d', conflict d d' -> conflict d' d;
  conflict_irrefl : forall d, ~ conflict d d;
  sanitized_free : forall d, ~ conflict sanitized d
}.
Arguments conflict {_}.

Definition unrelated {w} (C : dataset w -> dataset w -> Prop) (o' o : object w) :=
  ~ C (ds o') (ds o).

Definition lin {w} (r : conflicts w) := explicit (unrelated (conflict r)).

(** Any two different datasets of [K] are in conflict. This is put so that proofs need not
    decide whether two datasets are equal. *)
Definition clique {w} (r : conflicts w) (K : dataset w -> Prop) :=
  forall d d', K d -> K d' -> ~ conflict r d d' -> d = d'.

(** * The policy of Fig. 9

    A state is N and the current conflict relation. There is no W, as every write takes
    effect anew. The paper gives only the figure, so these rules are our reading of it. *)

Section Absorbing.
  Context {w : world}.
  Local Notation relation := (dataset w -> dataset w -> Prop).

  (** The dataset of [o] takes on the conflicts of every dataset that [s] reads. *)
  Definition absorb (N : matrix w) (C : relation) s (o : object w) : relation :=
    fun d d' => C d d' \/
      exists read, N s read /\ (d = ds o /\ C (ds read) d' \/ d' = ds o /\ C (ds read) d).

  (** Whoever reads something in conflict with the dataset of [o] loses that dataset. *)
  Definition evict (N : matrix w) (C : relation) (o : object w) : matrix w :=
    fun s o' => N s o' /\ (ds o' = ds o -> simple_security (unrelated C) N s o).

  Inductive absorbing_rule : matrix w * relation -> request w -> matrix w * relation -> Prop :=
  | aR N C s o :
      simple_security (unrelated C) N s o ->
      absorbing_rule (N, C) (Read s o) (grant N s o, C)
  | aW N C s o :
      simple_security (unrelated C) N s o ->
      absorbing_rule (N, C) (Write s o) (evict N (absorb N C s o) o, absorb N C s o).

  Definition absorbing (r : conflicts w) := requests (empty, conflict r) absorbing_rule.
End Absorbing.
