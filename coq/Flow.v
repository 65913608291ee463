(** Corollary 1 and the confinement of flows, for any system that satisfies Lemma 1. *)

From Wall Require Import Model.

Section Confinement.
  Variables (w : world) (T : system w) (N W : state T -> matrix w) (Inv : state T -> Prop).
  Hypothesis L : lemma1 T N W Inv.

  Lemma reachable_Inv : forall x, reachable T x -> Inv x.
  Proof.
    induction 1 as [x Hx | x a y _ IH Hstep].
    - now apply L.
    - now apply (steps_sound _ _ _ _ L x a y).
  Qed.

  (** What holds of one step holds of a big step. *)
  Theorem Corollary_1 : forall x a y, Inv x -> big_step T x a y -> sound T N W Inv x a y.
  Proof.
    intros x a y Hx Hbig. induction Hbig as [x a y Hstep | x b y a z Hstep _ IH].
    - now apply L.
    - destruct (steps_sound _ _ _ _ L x b y Hx Hstep) as [Hy Hgrows _ _].
      destruct (IH Hy). split; unfold included in *; auto.
  Qed.

  (** Each link of a flow ends in a state where one subject reads its source and writes its
      target. There the *-property applies. *)
  Lemma Inv_confined : forall x, Inv x -> confined T x.
  Proof.
    intros x Hx o o' Hflow.
    induction Hflow as [| s x a y b z o1 o2 o3 Ha Hr Hb Hw _ IH | s x a y o1 o2 o3 Ha Hr Hw _ IH].
    - now right.
    - destruct (Corollary_1 x a y Hx Ha) as [Hy _ Hread _].
      destruct (Corollary_1 y b z Hy Hb) as [Hz Hgrows _ Hwrite].
      destruct (Inv_starProp _ _ _ _ L z Hz s o2 (Hwrite _ _ Hw) o1) as [-> | ?]; auto.
    - destruct (Corollary_1 x a y Hx Ha) as [Hy _ Hread Hwrite].
      destruct (Inv_starProp _ _ _ _ L y Hy s o2 (Hwrite _ _ Hw) o1) as [-> | ?]; auto.
  Qed.

  (** The paper's Theorem 5, and its consequence for the states that can arise. *)
  Theorem secure :
    (forall x, Inv x -> confined T x) /\ (forall x, reachable T x -> confined T x).
  Proof. split; auto using Inv_confined, reachable_Inv. Qed.
End Confinement.
