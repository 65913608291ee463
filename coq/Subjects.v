(** No subject receives information from two datasets of one conflict class. *)

From Wall Require Import Model ExtendedModel Flow Explicit.

Section AnySystem.
  Variables (w : world) (T : system w) (N W : state T -> matrix w) (Inv : state T -> Prop).
  Hypothesis L : lemma1 T N W Inv.

  Lemma run_reachable past x : run T past x -> reachable T x.
  Proof. induction 1; eauto using reach_initial, reach_step. Qed.

  (** The holder is in the dataset of [source], or has read access to that dataset. *)
  Definition inside (source : object w) (x : state T) (h : holder) :=
    match h with
    | Object o => ds source = ds o
    | Subject s => exists o, N x s o /\ ds source = ds o
    end.

  Lemma last_step a past y :
    run T (a :: past) y -> exists x, run T past x /\ sound T N W Inv x a y.
  Proof.
    inversion 1 as [| ? x]; subst. exists x. split; [easy |].
    apply L; [| easy]. now apply (reachable_Inv _ _ _ _ _ L), (run_reachable past).
  Qed.

  (** So an indirect flow tells a subject about no dataset that it does not read itself. *)
  Lemma informed_inside source past h :
    ds source <> sanitized -> informed T source past h ->
    forall y, run T past y -> inside source y h.
  Proof.
    intros Hsecret.
    induction 1 as [| a past h _ IH | a past s o Hr _ IH | a past s o Hw _ IH]; [easy |..];
      intros y Hrun; destruct (last_step _ _ _ Hrun) as (x & Hx & [Hy Hgrows Hread Hwrite]).
    - specialize (IH x Hx). destruct h; [| easy]. destruct IH as (o & ? & ?). exists o. auto.
    - exists o. split; [auto | exact (IH y Hrun)].
    - destruct (IH y Hrun) as (o' & Ho' & ?). simpl.
      destruct (Inv_starProp _ _ _ _ L y Hy s o (Hwrite _ _ Hw) o' Ho'); congruence.
  Qed.
End AnySystem.

Theorem flows_to_subjects :
  forall w (c : classes w) past x s o1 o2,
  let T := explicit (no_conflict c) in
  run T past x -> informed T o1 past (Subject s) -> informed T o2 past (Subject s) ->
  coi c o1 = coi c o2 -> ds o1 = ds o2.
Proof.
  intros w c past x s o1 o2 T Hrun H1 H2 Hclass.
  destruct (sanitized_or_not w o1) as [Hs | Hs1], (sanitized_or_not w o2) as [Hs' | Hs2].
  1: congruence.
  1: now destruct (ok_sanitized _ (classes_lawful w c) o1 o2 Hs).
  1: destruct (ok_sanitized _ (classes_lawful w c) o2 o1 Hs'); congruence.
  destruct (informed_inside _ _ _ _ _ (Lemma_1 _ _) _ _ _ Hs1 H1 x Hrun) as (r1 & Hr1 & E1).
  destruct (informed_inside _ _ _ _ _ (Lemma_1 _ _) _ _ _ Hs2 H2 x Hrun) as (r2 & Hr2 & E2).
  rewrite E1, E2. apply (Theorem_2 w c _ (Theorem_1 w c x (run_reachable _ _ _ _ Hrun)) s); auto.
  apply (one_class w c) in E1, E2. congruence.
Qed.
