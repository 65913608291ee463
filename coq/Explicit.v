(** Lemma 1 and Theorems 1 to 4 for the rules of Fig. 3. *)

From Wall Require Import Model Flow.

(** * Counting *)

Lemma take_out {A} (x : A) l :
  member x l ->
  exists rest, length l = S (length rest) /\ forall y, member y l -> y = x \/ member y rest.
Proof.
  induction l as [| z l IH]; simpl; [easy |]. intros [-> | Hx].
  - exists l. split; [easy |]. intros y [? | ?]; auto.
  - destruct (IH Hx) as (rest & -> & Hrest). exists (z :: rest). split; [easy |].
    simpl. intros y [? | Hy]; [| destruct (Hrest y Hy)]; auto.
Qed.

(** Each of [ys] has an owner among [xs], and nobody owns two. *)
Lemma pigeonhole_lists {A B} (owns : A -> B -> Prop) :
  (forall x y y', owns x y -> owns x y' -> y = y') ->
  forall ys xs, distinct ys ->
  (forall y, member y ys -> exists x, member x xs /\ owns x y) -> length ys <= length xs.
Proof.
  intros Hone. induction ys as [| y ys IH]; simpl; [intros; apply le_0_n |].
  intros xs [Hnew Hdistinct] Howned.
  destruct (Howned y) as (x & Hx & Hxy); [now left |].
  destruct (take_out x xs Hx) as (rest & -> & Hrest).
  apply le_n_S, IH; [easy |]. intros y' Hy'.
  destruct (Howned y') as (x' & Hx' & Hxy'); [now right |].
  destruct (Hrest x' Hx') as [-> | ?]; [| eauto].
  now rewrite (Hone x y y') in Hnew.
Qed.

Lemma pigeonhole {A B} (owns : A -> B -> Prop) (P : A -> Prop) (Q : B -> Prop) m n :
  cardinal P m -> cardinal Q n ->
  (forall x y y', owns x y -> owns x y' -> y = y') ->
  (forall y, Q y -> exists x, P x /\ owns x y) -> n <= m.
Proof.
  intros (xs & _ & HP & <-) (ys & Hdistinct & HQ & <-) Hone Howned.
  apply (pigeonhole_lists owns); [easy.. |]. intros y Hy.
  destruct (Howned y) as (x & Hx & ?); [now apply HQ |]. exists x. split; [apply HP |]; easy.
Qed.

(** * The rules, whatever the test for conflicts *)

(** All that simple security needs of that test. *)
Record lawful {w} (ok : object w -> object w -> Prop) : Prop := {
  ok_same : forall o o', ds o = ds o' -> ok o o';
  ok_sanitized : forall o o', ds o = sanitized -> ok o o';
  ok_sym : forall o o', ok o o' -> ok o' o
}.

Section AnyConflicts.
  Variables (w : world) (ok : object w -> object w -> Prop).

  Lemma write_keeps_starProp (N W : matrix w) s o :
    starProp N W -> star_property N s o -> starProp N (grant W s o).
  Proof. intros ? ? s' o' [? | [-> ->]]; auto. Qed.

  Lemma read_keeps_starProp (N W : matrix w) s o :
    starProp N W -> (forall o', W s o' -> ds o = ds o' \/ ds o = sanitized) ->
    starProp (grant N s o) W.
  Proof. intros Hstar ? s1 o1 HW o2 [HN | [-> ->]]; [exact (Hstar _ _ HW _ HN) | auto]. Qed.

  Lemma revoking_read_keeps_starProp (N W : matrix w) s o :
    starProp N W -> starProp (grant N s o) (revoke W s o).
  Proof.
    intros Hstar. apply read_keeps_starProp.
    - intros ? ? [? _]. auto.
    - intros ? [_ ?]. left. symmetry. auto.
  Qed.

  Lemma star_after_read (N : matrix w) s o : star_property N s o -> star_property (grant N s o) s o.
  Proof. intros ? ? [? | [_ ->]]; auto. Qed.

  Lemma rule_keeps_starProp x a y :
    rule ok x a y -> starProp (fst x) (snd x) -> starProp (fst y) (snd y).
  Proof.
    destruct 1; simpl; intros Hstar; [.. | easy | easy].
    - now apply write_keeps_starProp.
    - auto using write_keeps_starProp, revoking_read_keeps_starProp, star_after_read.
    - apply write_keeps_starProp; [apply read_keeps_starProp | apply star_after_read; red]; auto.
    - now apply revoking_read_keeps_starProp.
    - apply read_keeps_starProp; auto.
    - apply read_keeps_starProp; auto using eq_sym.
  Qed.

  Theorem Lemma_1 : lemma1 (explicit ok) fst snd (fun x => starProp (fst x) (snd x)).
  Proof.
    split; [easy | now intros x -> |]. intros x a y Hstar Hrule. split.
    - exact (rule_keeps_starProp x a y Hrule Hstar).
    - destruct Hrule; unfold included, grant; simpl; auto.
    - destruct Hrule; intros ? ? [= <- <-]; unfold grant; simpl; auto.
    - destruct Hrule; intros ? ? [= <- <-]; unfold grant; simpl; auto.
  Qed.

  Lemma explicit_confined x : reachable (explicit ok) x -> confined (explicit ok) x.
  Proof. apply (secure _ _ _ _ _ Lemma_1). Qed.

  Hypothesis Hok : lawful ok.

  (** This is why the rules that write need not check simple security. *)
  Lemma star_simple N s o : star_property N s o -> simple_security ok N s o.
  Proof. intros Hstar o' HN. destruct Hok, (Hstar o' HN); auto. Qed.

  Lemma sanitized_simple N s o : ds o = sanitized -> simple_security ok N s o.
  Proof. intros ? o' _. destruct Hok; auto. Qed.

  Lemma grant_keeps_simpSec N s o :
    simpSec ok N -> simple_security ok N s o -> simpSec ok (grant N s o).
  Proof.
    intros HN Hnew s1 o1 H1 o2 H2. destruct Hok.
    destruct H1 as [H1 | [? ?]], H2 as [H2 | [? ?]]; subst; auto. exact (HN _ _ H1 _ H2).
  Qed.

  Lemma explicit_simpSec x : reachable (explicit ok) x -> simpSec ok (fst x).
  Proof.
    induction 1 as [x -> | x a y _ IH Hrule]; [easy |].
    destruct Hrule; simpl in *; auto using grant_keeps_simpSec, star_simple, sanitized_simple.
  Qed.
End AnyConflicts.

(** * The four theorems *)

Section Classes.
  Variables (w : world) (c : classes w).

  (** Both directions of Axiom (2) are needed. *)
  Lemma classes_lawful : lawful (no_conflict c).
  Proof.
    split; unfold no_conflict.
    - auto.
    - intros o o' Ho. destruct (sanitized_or_not w o') as [Ho' | Ho']; [left; congruence | right].
      intros Hclass. apply Ho', (sanitized_alone w c). rewrite <- Hclass. now apply sanitized_alone.
    - intros o o' [? | ?]; auto.
  Qed.

  Theorem Theorem_1 :
    forall x, reachable (explicit (no_conflict c)) x -> simpSec (no_conflict c) (fst x).
  Proof. apply explicit_simpSec, classes_lawful. Qed.

  Theorem Theorem_2 :
    forall N, simpSec (no_conflict c) N ->
    forall s o1 o2, N s o1 -> N s o2 -> coi c o1 = coi c o2 -> ds o1 = ds o2.
  Proof. intros N HN s o1 o2 H1 H2 Hclass. now destruct (HN s o2 H2 o1 H1). Qed.

  (** By Theorem 2, no subject serves two datasets of the class. *)
  Theorem Theorem_3 :
    forall x, reachable (explicit (no_conflict c)) x ->
    forall (X : class c) (subjects : subject w -> Prop) m n,
    let Xv Y := exists o, ds o = Y /\ coi c o = X in
    cardinal subjects m -> cardinal Xv n ->
    (forall Y, Xv Y -> exists s o, subjects s /\ fst x s o /\ ds o = Y) -> n <= m.
  Proof.
    intros x Hx X subjects m n Xv Hm Hn Hread.
    apply (pigeonhole (fun s Y => exists o, fst x s o /\ ds o = Y /\ coi c o = X) _ _ _ _ Hm Hn).
    - intros s Y Y' (o & Ho & <- & ?) (o' & Ho' & <- & ?).
      apply (Theorem_2 _ (Theorem_1 x Hx) s); congruence.
    - intros Y HY. destruct (Hread Y HY) as (s & o & ? & ? & ?), HY as (o' & ? & <-).
      exists s. split; [easy |]. exists o. repeat split; [easy.. |]. apply one_class. congruence.
  Qed.

  Theorem Theorem_4 :
    forall x, reachable (explicit (no_conflict c)) x -> confined (explicit (no_conflict c)) x.
  Proof. apply explicit_confined. Qed.
End Classes.
