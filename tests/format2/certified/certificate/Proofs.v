(** The proofs. They were found by a search, and need no review. *)

From Wall Require Import Claims SetLemmas.

Definition helper'0 := (set atom).

Definition helper'1 := @add atom _.

Definition helper'2 := @nothing atom _.

Definition helper'3 := @nothing_only atom _.

Definition helper'4 := @add_contains atom _.

Lemma helper'7 (a'0 : atom) (a'1 : (set atom)) (b' : (set atom)) : (a'0 ∈ a'1) -> a'1 = b' -> let a'1 := b' in (a'0 ∈ a'1).
Proof. intros ? []; assumption. Qed.

Lemma init_sat_positive :
  holds ((init (add (numbered 0) (∅ : set atom))) & (positive (add (numbered 0) (∅ : set atom)))).
Proof. exact (fun goal' => goal' (fun k' => k' (@eq_refl helper'0 (helper'1 (numbered 0) helper'2)) (fun h'0 => (helper'3 helper'2) (numbered 0) (helper'7 (numbered 0) (helper'1 (numbered 0) helper'2) helper'2 (helper'4 (numbered 0) helper'2) h'0)) )). Qed.

Lemma init_implies_positive (X : set atom)
    (step' : holds (init X)) :
  holds (positive X).
Proof. exact (fun goal' => goal' (fun h'0 => step' (fun h'1 => (helper'3 helper'2) (numbered 0) (helper'7 (numbered 0) (helper'1 (numbered 0) helper'2) helper'2 (helper'4 (numbered 0) helper'2) (@eq_trans helper'0 (helper'1 (numbered 0) helper'2) X helper'2 (@eq_sym helper'0 X (helper'1 (numbered 0) helper'2) h'1) h'0))))). Qed.

Lemma add_is_sat :
  holds ((add_ (∅ : set atom) (numbered 0) (add (numbered 0) (∅ : set atom))) & ((∅ : set atom) <> (add (numbered 0) (∅ : set atom)))).
Proof. exact (fun goal' => goal' (fun k' => k' (@eq_refl helper'0 (helper'1 (numbered 0) helper'2)) (fun h'0 => (helper'3 helper'2) (numbered 0) (helper'7 (numbered 0) (helper'1 (numbered 0) helper'2) helper'2 (helper'4 (numbered 0) helper'2) (@eq_sym helper'0 helper'2 (helper'1 (numbered 0) helper'2) h'0))) )). Qed.

Lemma add_pi_positive (X : set atom) (Y : atom) (X_ : set atom)
    (step' : holds (add_ X Y X_))
    (was'positive_always : holds (positive X)) :
  holds (positive X_).
Proof. exact (fun goal' => goal' (fun h'0 => step' (fun h'1 => (helper'3 helper'2) Y (helper'7 Y (helper'1 Y X) helper'2 (helper'4 Y X) (@eq_trans helper'0 (helper'1 Y X) X_ helper'2 (@eq_sym helper'0 X_ (helper'1 Y X) h'1) h'0))))). Qed.

Lemma positive_always_by_induction : forall p, axioms p -> forall past x, run (initial p) (step p) past x ->
  holds (positive (X x)).
Proof.
  intros p axioms' past x run'. pose proof axioms' as _.
  induction run' as [x start' | past x a y' run' was'positive_always taken'].
  - pose proof (run_start _ (step p) _ start') as next'.
    destruct start' as [v'0 step']. exact (init_implies_positive v'0 step').
  - pose proof (run_more _ _ _ _ _ _ run' taken') as next'.
    destruct taken' as [v'0 v'1 v'2 step'].
    + exact (add_pi_positive v'0 v'1 v'2 step' was'positive_always).
Qed.

Lemma positive_claim_holds : positive_claim.
Proof.
  exact positive_always_by_induction.
Qed.

Lemma init_is_met :
  holds (init (add (numbered 0) (∅ : set atom))).
Proof. exact (fun goal' => goal' (@eq_refl helper'0 (helper'1 (numbered 0) helper'2))). Qed.

Lemma has_run_holds : has_run.
Proof.
  exact (conj Logic.I (by_init (Build_parameters) (add (numbered 0) (∅ : set atom)) init_is_met)).
Qed.

Theorem certificate : all_claims.
Proof. exact (
  let _ := init_sat_positive in
  let _ := add_is_sat in
  (conj positive_claim_holds
  has_run_holds)).
Qed.
