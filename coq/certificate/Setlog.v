(** What the connectives, values and constraints of {log} mean, and what a run is.

    The driver pins this file: see docs/internals/certificates.md before you change more than a comment. *)

From Wall Require Export Finite.

Generalizable Variables A B C.

(** * Classical logic

    {log}'s logic is classical, and Coq's is not. These are the classical connectives, written with
    negation and [forall] alone, so that no proof needs the excluded middle as an axiom. *)

Definition holds (P : Prop) := ~ ~ P.
Definition both (P Q : Prop) := ~ (P -> Q -> False).
Definition either (P Q : Prop) := ~ P -> ~ Q -> False.
Definition only_if (P Q : Prop) := P -> ~ Q -> False.

Notation "P & Q" := (both P Q) (at level 80, right associativity) : type_scope.
Notation "P 'or' Q" := (either P Q) (at level 85, right associativity) : type_scope.
Notation "P 'implies' Q" := (only_if P Q) (at level 90, right associativity) : type_scope.
Notation "P 'iff' Q" := ((P implies Q) & (Q implies P)) (at level 95, only parsing) : type_scope.
Notation "∃ x .. y , P" := (~ (forall x, .. (forall y, ~ P) ..))
  (at level 200, x binder, y binder, right associativity) : type_scope.

(** * Values *)

(** The values of a basic type, such as subjects. There is no end to them. *)
Inductive atom := numbered (n : nat).

#[projections(primitive)]
Record product (A B : Type) := paired { first : A; second : B }.
Arguments paired {A B}.
Arguments first {A B}.
Arguments second {A B}.
Infix "×" := product (at level 40, left associativity) : type_scope.
Notation "[ x , y ]" := (paired x y).

Definition set (A : Type) {coding : countable A} : Type := carrier A Construction.sets.
Definition elements `{countable A} (s : set A) : list A := to_list A _ s.
Definition contains `{countable A} (s : set A) (x : A) : Prop := listed x (elements s).
Definition nothing `{countable A} : set A := of_list A _ nil.
Definition add `{countable A} (x : A) (s : set A) : set A := of_list A _ (x :: elements s).
Definition count `{countable A} (s : set A) : nat := length (elements s).
Notation "x ∈ s" := (contains s x) (at level 70).
Notation "∅" := nothing.

#[global] Instance atom_countable : countable atom.
Proof.
  apply (@Construction.countable_by _ _ Construction.nat_countable (fun '(numbered n) => n)).
  intros [] [] ->. reflexivity.
Qed.

#[global] Instance product_countable `{countable A, countable B} : countable (A × B).
Proof.
  exists (fun p => node (code (first p)) (code (second p))).
  intros [] [] [= ?%code_injective ?%code_injective]. simpl in *. subst. reflexivity.
Qed.

#[global] Instance set_countable `{countable A} : countable (set A).
Proof. apply Construction.sets_countable. Qed.

(** A certificate shows with this that each of its enumerations and sums is countable. *)
Ltac coded_by tree_of :=
  apply (Build_countable _ tree_of); intros [] [] [=];
  repeat match goal with H : code _ = code _ |- _ => apply code_injective in H end; congruence.

(** * Constraints on sets *)

Definition subset `{countable A} (s t : set A) : Prop :=
  forall x : A, x ∈ s implies x ∈ t.
Definition ssubset `{countable A} (s t : set A) : Prop :=
  subset s t & ~ subset t s.
Definition disj `{countable A} (s t : set A) : Prop :=
  forall x : A, x ∈ s implies ~ x ∈ t.
Definition un `{countable A} (s t u : set A) : Prop :=
  forall x : A, x ∈ u iff x ∈ s or x ∈ t.
Definition inters `{countable A} (s t u : set A) : Prop :=
  forall x : A, x ∈ u iff x ∈ s & x ∈ t.
Definition diff `{countable A} (s t u : set A) : Prop :=
  forall x : A, x ∈ u iff x ∈ s & ~ x ∈ t.
Definition sdiff `{countable A} (s t u : set A) : Prop :=
  forall x : A, x ∈ u iff x ∈ s & ~ x ∈ t or x ∈ t & ~ x ∈ s.

(** [u] is the set [ris(X in s, P X)], and [r] the set [cp(s,t)]. *)
Definition ris `{countable A} (s : set A) (P : A -> Prop) (u : set A) : Prop :=
  forall x : A, x ∈ u iff x ∈ s & P x.
Definition cp `{countable A, countable B} (s : set A) (t : set B) (r : set (A × B)) : Prop :=
  forall (x : A) (y : B), [x, y] ∈ r iff x ∈ s & y ∈ t.

(** * Constraints on relations *)

Definition id `{countable A} (s : set A) (r : set (A × A)) : Prop :=
  forall x y : A, [x, y] ∈ r iff x ∈ s & x = y.
Definition inv `{countable A, countable B} (r : set (A × B)) (q : set (B × A)) : Prop :=
  forall (x : A) (y : B), [y, x] ∈ q iff [x, y] ∈ r.
Definition comp `{countable A, countable B, countable C}
    (r : set (A × B)) (q : set (B × C)) (p : set (A × C)) : Prop :=
  forall (x : A) (z : C), [x, z] ∈ p iff (∃ y : B, [x, y] ∈ r & [y, z] ∈ q).

Section Relations.
  Context `{countable A, countable B}.

  Definition dom (r : set (A × B)) (s : set A) : Prop :=
    forall x : A, x ∈ s iff (∃ y : B, [x, y] ∈ r).
  Definition ran (r : set (A × B)) (t : set B) : Prop :=
    forall y : B, y ∈ t iff (∃ x : A, [x, y] ∈ r).
  Definition rimg (r : set (A × B)) (s : set A) (t : set B) : Prop :=
    forall y : B, y ∈ t iff (∃ x : A, [x, y] ∈ r & x ∈ s).
  Definition dres (s : set A) (r q : set (A × B)) : Prop :=
    forall (x : A) (y : B), [x, y] ∈ q iff [x, y] ∈ r & x ∈ s.
  Definition dares (s : set A) (r q : set (A × B)) : Prop :=
    forall (x : A) (y : B), [x, y] ∈ q iff [x, y] ∈ r & ~ x ∈ s.
  Definition rres (r : set (A × B)) (t : set B) (q : set (A × B)) : Prop :=
    forall (x : A) (y : B), [x, y] ∈ q iff [x, y] ∈ r & y ∈ t.
  Definition rares (r : set (A × B)) (t : set B) (q : set (A × B)) : Prop :=
    forall (x : A) (y : B), [x, y] ∈ q iff [x, y] ∈ r & ~ y ∈ t.
  Definition oplus (r q p : set (A × B)) : Prop :=
    forall (x : A) (y : B), [x, y] ∈ p iff [x, y] ∈ q or [x, y] ∈ r & ~ (∃ z : B, [x, z] ∈ q).

  Definition pfun (f : set (A × B)) : Prop :=
    forall (x : A) (y z : B), [x, y] ∈ f & [x, z] ∈ f implies y = z.
  Definition applyTo (r : set (A × B)) (x : A) (y : B) : Prop :=
    [x, y] ∈ r & (forall z : B, [x, z] ∈ r implies z = y).
  Definition apply (f : set (A × B)) (x : A) (y : B) : Prop := pfun f & [x, y] ∈ f.
  Definition dompf (f : set (A × B)) (s : set A) : Prop := pfun f & dom f s.
  Definition drespf (s : set A) (f g : set (A × B)) : Prop := pfun f & dres s f g.
End Relations.

Definition comppf `{countable A, countable B, countable C}
    (f : set (A × B)) (g : set (B × C)) (h : set (A × C)) : Prop :=
  pfun f & pfun g & comp f g h.

(** * Runs *)

(** The actions that lead from an initial state to a state, the latest first. *)
Inductive run {X Y : Type} (initial : X -> Prop) (step : X -> Y -> X -> Prop) :
    list Y -> X -> Prop :=
| run_start x : initial x -> run initial step nil x
| run_more past x a y : run initial step past x -> step x a y -> run initial step (a :: past) y.
