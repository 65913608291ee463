(** The four theorems under Lin's conflict relation. *)

From Wall Require Import Model ExtendedModel Flow Explicit.

Section Lin.
  Variables (w : world) (r : conflicts w).

  Lemma lin_lawful : lawful (unrelated (conflict r)).
  Proof.
    split; unfold unrelated.
    - intros o o' ->. apply conflict_irrefl.
    - intros o o' ->. apply sanitized_free.
    - auto using conflict_sym.
  Qed.

  Theorem lin_Theorem_1 :
    forall x, reachable (lin r) x -> simpSec (unrelated (conflict r)) (fst x).
  Proof. apply explicit_simpSec, lin_lawful. Qed.

  (** Cliques take the place of classes. *)
  Theorem lin_Theorem_2 :
    forall N K, simpSec (unrelated (conflict r)) N -> clique r K ->
    forall s o1 o2, N s o1 -> N s o2 -> K (ds o1) -> K (ds o2) -> ds o1 = ds o2.
  Proof. intros N K HN HK s o1 o2 H1 H2 ? ?. apply HK, (HN s o2 H2 o1 H1); easy. Qed.

  Theorem lin_Theorem_3 :
    forall x, reachable (lin r) x ->
    forall K (subjects : subject w -> Prop) m n,
    clique r K -> cardinal subjects m -> cardinal K n ->
    (forall Y, K Y -> exists s o, subjects s /\ fst x s o /\ ds o = Y) -> n <= m.
  Proof.
    intros x Hx K subjects m n HK Hm Hn Hread.
    apply (pigeonhole (fun s Y => K Y /\ exists o, fst x s o /\ ds o = Y) _ _ _ _ Hm Hn).
    - intros s Y Y' (? & o & ? & <-) (? & o' & ? & <-).
      now apply (lin_Theorem_2 _ K (lin_Theorem_1 x Hx) HK s).
    - intros Y HY. destruct (Hread Y HY) as (s & o & ? & ? & ?). eauto 6.
  Qed.

  Theorem lin_Theorem_4 : forall x, reachable (lin r) x -> confined (lin r) x.
  Proof. apply explicit_confined. Qed.

  (** Any finite set of reads that has no conflict in it can be granted. *)
  Lemma grant_all (reader : object w -> subject w) objects :
    (forall o o', member o objects -> member o' objects ->
     reader o = reader o' -> ~ conflict r (ds o) (ds o')) ->
    exists N, reachable (lin r) (N, empty) /\
    forall s o, N s o <-> member o objects /\ s = reader o.
  Proof.
    induction objects as [| o objects IH]; simpl; intros Hproper.
    - exists empty. split; [now apply reach_initial | easy].
    - destruct IH as (N & Hreach & HN); [auto |]. exists (grant N (reader o) o). split.
      + apply (reach_step (lin r) _ (Read (reader o) o) _ Hreach), xR_star; [| easy].
        intros o' [? ?]%HN. apply Hproper; auto.
      + intros s o'. specialize (HN s o'). unfold grant. intuition (subst; auto).
  Qed.

  (** Objects can be shared out among subjects exactly when that colours the conflict graph
      properly. So the least number of subjects is the graph's chromatic number. *)
  Theorem lin_colouring :
    forall (reader : object w -> subject w) objects,
    (exists x, reachable (lin r) x /\ forall o, member o objects -> fst x (reader o) o) <->
    (forall o o', member o objects -> member o' objects ->
     reader o = reader o' -> ~ conflict r (ds o) (ds o')).
  Proof.
    intros reader objects. split.
    - intros (x & Hx & Hread) o o' Ho Ho' Hsame.
      apply (lin_Theorem_1 x Hx (reader o') o'); [| rewrite <- Hsame]; auto.
    - intros (N & Hreach & HN)%grant_all. exists (N, empty). split; [easy |].
      intros o Ho. now apply HN.
  Qed.
End Lin.

(** * A dataset and its rivals are not a class *)

Inductive firm := Public | Hub | Left | Right.

Definition firms : world.
Proof.
  refine {| subject := bool; object := firm; ds o := o; sanitized := Public |}.
  intros []; (now left) || (now right).
Defined.

Definition rivals (d d' : firm) : Prop :=
  match d, d' with Hub, (Left | Right) | (Left | Right), Hub => True | _, _ => False end.

Definition hub_and_spokes : conflicts firms.
Proof. refine (Build_conflicts firms rivals _ _ _); now repeat intros []. Defined.

(** One subject reads [Hub], and one other reads both its rivals. *)
Theorem lin_naive_Theorem_3_fails :
  exists w (r : conflicts w) x d,
  let X Y := Y = d \/ conflict r d Y in
  reachable (lin r) x /\ cardinal (fun _ : subject w => True) 2 /\ cardinal X 3 /\
  forall Y, X Y -> exists s o, fst x s o /\ ds o = Y.
Proof.
  pose (reader o := match o with Hub => true | _ => false end).
  pose (objects := Hub :: Left :: Right :: nil).
  destruct (grant_all firms hub_and_spokes reader objects) as (N & Hreach & HN).
  { intros [] [] _ _; easy. }
  assert (Hobjects : forall Y, member Y objects <-> Y = Hub \/ rivals Hub Y).
  { intros []; simpl; intuition discriminate. }
  exists firms, hub_and_spokes, (N, empty), Hub. repeat split.
  - exact Hreach.
  - exists (true :: false :: nil). simpl. split; [intuition discriminate |].
    split; [intros []; tauto | easy].
  - exists objects. split; [simpl; intuition discriminate | easy].
  - intros Y HY%Hobjects. exists (reader Y), Y. split; [now apply HN | easy].
Qed.
