(** The policy of Fig. 9 keeps simple security in every state, and leaks all the same. *)

From Wall Require Import Model ExtendedModel Subjects.

Section Invariant.
  Variable w : world.

  Record orderly (N : matrix w) (C : dataset w -> dataset w -> Prop) : Prop := {
    symmetric : forall d d', C d d' -> C d' d;
    irreflexive : forall d, ~ C d d;
    simple : simpSec (unrelated C) N
  }.

  Lemma read_orderly N C s o :
    orderly N C -> simple_security (unrelated C) N s o -> orderly (grant N s o) C.
  Proof.
    intros [Hsym Hirrefl HN] Hnew. split; [easy.. |].
    intros s1 o1 [H1 | [? ?]] o2 [H2 | [? ?]]; subst; auto.
    - exact (HN _ _ H1 _ H2).
    - intros ?%Hsym. now apply (Hnew o1).
    - apply Hirrefl.
  Qed.

  (** Every new conflict involves the dataset of [o], whose readers [evict] has just checked. *)
  Lemma write_orderly N C s o :
    orderly N C -> simple_security (unrelated C) N s o ->
    orderly (evict N (absorb N C s o) o) (absorb N C s o).
  Proof.
    intros [Hsym Hirrefl HN] Ho.
    assert (Hsym' : forall d d', absorb N C s o d d' -> absorb N C s o d' d).
    { intros d d' [? | (read & ? & ?)]; [left; auto | right; exists read; tauto]. }
    split; [easy | |].
    - intros d [H | (read & Hread & [[-> H] | [-> H]])];
        [exact (Hirrefl d H) | exact (Ho read Hread H)..].
    - intros s1 o1 [H1 Hkept1] o2 [H2 Hkept2] Hconflict.
      pose proof Hconflict as [Hold | (read & _ & [[E _] | [E _]])].
      + exact (HN _ _ H1 _ H2 Hold).
      + apply (Hkept2 E o1 H1), Hsym'. now rewrite <- E.
      + apply (Hkept1 E o2 H2). now rewrite <- E.
  Qed.

  Theorem absorb_keeps_simpSec :
    forall (r : conflicts w) x, reachable (absorbing r) x -> simpSec (unrelated (snd x)) (fst x).
  Proof.
    intros r x Hx. apply simple. induction Hx as [x -> | x a y _ IH Hrule].
    - split; [apply conflict_sym | apply conflict_irrefl | easy].
    - destruct Hrule; simpl in *; auto using read_orderly, write_orderly.
  Qed.
End Invariant.

(** * The run of Fig. 9, and one more read

    Each object is a dataset of its own. Subject s1 of the figure plays no part. *)

Inductive item := public | o1 | o2 | o3 | o4.
Inductive person := s2 | s3.

Definition figure : world.
Proof.
  refine {| subject := person; object := item; ds o := o; sanitized := public |}.
  intros []; (now left) || (now right).
Defined.

Definition rivals (d d' : item) : Prop :=
  match d, d' with o1, o2 | o2, o1 | o3, o4 | o4, o3 => True | _, _ => False end.

Definition markets : conflicts figure.
Proof. refine (Build_conflicts figure rivals _ _ _); now repeat intros []. Defined.

Local Notation T := (absorbing markets).
Local Notation read := (@Read figure).
Local Notation write := (@Write figure).

Definition before : matrix figure :=
  grant (grant (grant (@grant figure empty s2 o2) s2 o3) s3 o4) s3 o2.
Definition widened := absorb before rivals s2 o2.
Definition after := evict before widened o2.
Definition opening := read s3 o2 :: read s3 o4 :: read s2 o3 :: read s2 o2 :: nil.

Lemma then_read past N C s o :
  run T past (N, C) -> simple_security (unrelated C) N s o ->
  run T (read s o :: past) (grant N s o, C).
Proof. intros Hrun ?. now apply (run_step T _ _ _ _ Hrun), aR. Qed.

Lemma run_before : run T opening (before, rivals).
Proof.
  unfold opening, before. repeat apply then_read; [now apply run_initial |..];
    cbv; intros; intuition (subst; easy).
Qed.

Lemma s2_writes : step T (before, rivals) (write s2 o2) (after, widened).
Proof. apply (aW before rivals s2 o2). cbv. intros. intuition (subst; easy). Qed.

(** The dataset of o2 now conflicts with that of o4, which s3 reads. *)
Lemma s3_evicted : before s3 o2 /\ ~ after s3 o2.
Proof.
  split; [now right |]. intros [_ Hkept]. apply (Hkept eq_refl o4); [cbv; tauto |].
  right. exists o3. cbv. tauto.
Qed.

(** N has forgotten that s3 read o2, so nothing keeps s3 from its rival. *)
Lemma s3_crosses : step T (after, widened) (read s3 o1) (grant after s3 o1, widened).
Proof.
  apply aR. intros o Ho.
  assert (o = o4 \/ o = o2) as [-> | ->] by (destruct Ho as [Ho _]; cbv in Ho; intuition easy).
  - intros [[] | (? & _ & [[[=] _] | [[=] _]])].
  - now apply s3_evicted in Ho.
Qed.

Theorem absorb_breaks_Lemma_1 :
  exists w (r : conflicts w) x a y,
  reachable (absorbing r) x /\ step (absorbing r) x a y /\ ~ included (fst x) (fst y).
Proof.
  exists figure, markets, (before, rivals), (write s2 o2), (after, widened).
  split; [| split; [exact s2_writes |]].
  - exact (run_reachable _ T _ _ run_before).
  - intros Hgrows. apply s3_evicted, Hgrows, s3_evicted.
Qed.

(** One subject is informed of two datasets that were in conflict from the start. *)
Theorem absorb_leaks :
  exists w (r : conflicts w) past x s o o',
  run (absorbing r) past x /\ conflict r (ds o) (ds o') /\
  informed (absorbing r) o past (Subject s) /\ informed (absorbing r) o' past (Subject s).
Proof.
  exists figure, markets, (read s3 o1 :: write s2 o2 :: opening), (grant after s3 o1, widened).
  exists s3, o1, o2. repeat split.
  - exact (run_step T _ _ _ _ (run_step T _ _ _ _ run_before s2_writes) s3_crosses).
  - apply (informed_read T _ _ _ s3 o1); repeat constructor.
  - do 2 apply informed_still. apply (informed_read T _ _ _ s3 o2); repeat constructor.
Qed.
