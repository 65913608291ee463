(** The machine spec.slog, with a definition for each predicate. Setlog.v has the constraints. *)

From Wall Require Export Finite Setlog.

Definition a_ : atom := numbered 0.

Definition init (X : set atom) : Prop :=
  X = (add a_ (∅ : set atom)).

Definition positive (X : set atom) : Prop :=
  X <> (∅ : set atom).

Definition add_ (X : set atom) (Y : atom) (X_ : set atom) : Prop :=
  X_ = (add Y X).

Record parameters := {
}.

Record state := {
  X : set atom
}.

Definition axioms (p : parameters) : Prop :=
  True.

Inductive initial (p : parameters) : state -> Prop :=
| by_init (X : set atom) :
    holds (init X) ->
    initial p (Build_state X).

Inductive action :=
| do_add (Y : atom).

(** A state variable with no after-state in an operation's head stays as it is. *)
Inductive step (p : parameters) : state -> action -> state -> Prop :=
| by_add (X : set atom) (Y : atom) (X_ : set atom) :
    holds (add_ X Y X_) ->
    step p (Build_state X) (do_add Y) (Build_state X_).
