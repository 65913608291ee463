(** The facts about sets that generated proofs use. *)

From Wall Require Import Setlog.

Generalizable Variables A B C.

Lemma by_cases (P : Prop) : (P -> False) -> (~ P -> False) -> False.
Proof. auto. Qed.

(** * The empty set, insertion and extensionality *)

Section Members.
  Context `{countable A}.

  Lemma of_list_contains l (x : A) : x ∈ (of_list A _ l : set A) <-> listed x l.
  Proof. apply to_list_of_list. Qed.

  Lemma contains_or_not (x : A) (s : set A) : x ∈ s \/ ~ x ∈ s.
  Proof.
    unfold contains. induction (elements s) as [| y l [|]]; simpl; [auto .. |].
    destruct (Construction.equal_or_not y x); [auto | right; intros []; auto].
  Qed.

  Lemma subset_contains (s t : set A) : subset s t -> forall x, x ∈ s -> x ∈ t.
  Proof. intros Hs x Hx. destruct (contains_or_not x t) as [| N]; [| destruct (Hs x Hx N)]; auto. Qed.

  Lemma nothing_only (s : set A) : forall x : A, x ∈ (∅ : set A) -> False.
  Proof. exact (fun x => proj1 (of_list_contains nil x)). Qed.

  Lemma add_contains (x : A) (s : set A) : x ∈ add x s.
  Proof. apply of_list_contains. left. reflexivity. Qed.

  Lemma add_keeps (x : A) (s : set A) : subset s (add x s).
  Proof. intros y Hy N. apply N, of_list_contains. right. exact Hy. Qed.

  Lemma add_only (x : A) (s : set A) : forall y : A, y ∈ add x s -> y <> x -> ~ y ∈ s -> False.
  Proof. intros y [|]%of_list_contains; auto. Qed.

  Lemma extensional (s t : set A) : subset s t -> subset t s -> s <> t -> False.
  Proof. intros F G N. apply N, same_elements. split; apply subset_contains; assumption. Qed.

  (** Classically, any property picks a set out of a list. *)
  Lemma pick (P : A -> Prop) l : ∃ s : set A, forall x, x ∈ s <-> listed x l /\ P x.
  Proof.
    induction l as [| y l IH]; intro K; simpl in K.
    - apply (K ∅). intro x. split; [intros []%(nothing_only ∅) | intros [[] _]].
    - apply IH. intros s Hs. apply (by_cases (P y)); intro Hy.
      + apply (K (add y s)). intro x. split.
        * intros [<- | []%Hs]%of_list_contains; auto.
        * intros [[|] ?]; apply of_list_contains; [left | right; apply Hs]; auto.
      + apply (K s). intro x. split; [intros []%Hs; auto |].
        intros [[<- |] ?]; [contradiction | apply Hs; auto].
  Qed.

  (** So a property that holds only within a list is that of some set. *)
  Lemma collect (P : A -> Prop) l :
    (forall x, P x implies listed x l) -> ∃ s : set A, forall x, x ∈ s iff P x.
  Proof.
    intros Hl K. apply (pick P l). intros s Hs. apply (K s). intros x k.
    apply k; intros Hx N; [apply N, Hs, Hx |]. apply (Hl x Hx). intro. apply N, Hs. auto.
  Qed.
End Members.

(** * The result of each operator exists *)

Lemma listed_app {A} (x : A) l k : listed x l \/ listed x k -> listed x (l ++ k).
Proof. induction l; simpl; [intros [[] |] | intros [[|] |]]; auto. Qed.

Fixpoint mapped {A B} (f : A -> list B) l :=
  match l with nil => nil | x :: rest => f x ++ mapped f rest end.

Lemma listed_mapped {A B} (f : A -> list B) l x y : listed x l -> listed y (f x) -> listed y (mapped f l).
Proof. induction l; simpl; [easy |]. intros [-> |] ?; apply listed_app; auto. Qed.

Lemma within `{countable A} (s t : set A) (P : A -> Prop) :
  (forall x, P x -> x ∈ s or x ∈ t) -> ∃ u : set A, forall x, x ∈ u iff P x.
Proof.
  intro F. apply (collect P (elements s ++ elements t)).
  intros x Hx N. apply (F x Hx); intro; apply N, listed_app; auto.
Qed.

Lemma within_pairs `{countable A, countable B} (s : set A) (t : set B) (P : A -> B -> Prop) :
  (forall x y, P x y -> x ∈ s & y ∈ t) -> ∃ r : set (A × B), forall x y, [x, y] ∈ r iff P x y.
Proof.
  intros F K. pose (row (x : A) := mapped (fun y => [x, y] :: nil) (elements t)).
  apply (collect (fun p => P (first p) (second p)) (mapped row (elements s))).
  - intros p Hp N. apply (F _ _ Hp). intros Hx Hy.
    apply N, (listed_mapped _ _ _ _ Hx), (listed_mapped _ _ _ _ Hy). left. reflexivity.
  - intros r Hr. exact (K r (fun x y => Hr [x, y])).
Qed.

Lemma within_relations `{countable A, countable B} (r q : set (A × B)) (P : A -> B -> Prop) :
  (forall x y, P x y -> [x, y] ∈ r or [x, y] ∈ q) ->
  ∃ p : set (A × B), forall x y, [x, y] ∈ p iff P x y.
Proof.
  intros F K. apply (within r q (fun p => P (first p) (second p)) (fun p => F _ _)).
  intros p Hp. exact (K p (fun x y => Hp [x, y])).
Qed.

Lemma within_image `{countable A, countable B} (f : A -> B) (s : set A) (P : B -> Prop) :
  (forall y, P y -> ∃ x, x ∈ s /\ f x = y) -> ∃ t : set B, forall y, y ∈ t iff P y.
Proof.
  intro F. apply (collect P (mapped (fun x => f x :: nil) (elements s))).
  intros y Hy N. apply (F y Hy). intros x [Hx E]. apply N, (listed_mapped _ _ _ _ Hx). left. exact E.
Qed.

Section Sets.
  Context `{countable A}.

  Lemma un_exists (s t : set A) : ∃ u : set A, un s t u.
  Proof. apply (within s t). auto. Qed.

  Lemma ris_exists (s : set A) (P : A -> Prop) : ∃ u : set A, ris s P u.
  Proof. apply (within s s). intros x F N _. apply F. auto. Qed.

  Lemma inters_exists (s t : set A) : ∃ u : set A, inters s t u.
  Proof. exact (ris_exists s _). Qed.

  Lemma diff_exists (s t : set A) : ∃ u : set A, diff s t u.
  Proof. exact (ris_exists s _). Qed.

  Lemma sdiff_exists (s t : set A) : ∃ u : set A, sdiff s t u.
  Proof. apply (within s t). intros x F N M. apply F; intro G; apply G; auto. Qed.

  Lemma id_exists (s : set A) : ∃ r : set (A × A), id s r.
  Proof. apply (within_pairs s s). intros x y F K. apply F. intros Hx <-. auto. Qed.
End Sets.

Section Relations.
  Context `{countable A, countable B}.

  Lemma cp_exists (s : set A) (t : set B) : ∃ r : set (A × B), cp s t r.
  Proof. apply (within_pairs s t). auto. Qed.

  Lemma dom_exists (r : set (A × B)) : ∃ s : set A, dom r s.
  Proof. apply (within_image first r). intros x F K. apply F. intros y ?. apply (K [x, y]). auto. Qed.

  Lemma ran_exists (r : set (A × B)) : ∃ t : set B, ran r t.
  Proof. apply (within_image second r). intros y F K. apply F. intros x ?. apply (K [x, y]). auto. Qed.

  Lemma rimg_exists (r : set (A × B)) (s : set A) : ∃ t : set B, rimg r s t.
  Proof.
    apply (within_image second r). intros y F K. apply F. intros x G. apply G. intros.
    apply (K [x, y]). auto.
  Qed.

  Lemma dres_exists (s : set A) (r : set (A × B)) : ∃ q : set (A × B), dres s r q.
  Proof. apply (within_relations r r). intros x y F N _. apply F. auto. Qed.

  Lemma dares_exists (s : set A) (r : set (A × B)) : ∃ q : set (A × B), dares s r q.
  Proof. apply (within_relations r r). intros x y F N _. apply F. auto. Qed.

  Lemma rres_exists (r : set (A × B)) (t : set B) : ∃ q : set (A × B), rres r t q.
  Proof. apply (within_relations r r). intros x y F N _. apply F. auto. Qed.

  Lemma rares_exists (r : set (A × B)) (t : set B) : ∃ q : set (A × B), rares r t q.
  Proof. apply (within_relations r r). intros x y F N _. apply F. auto. Qed.

  Lemma oplus_exists (r q : set (A × B)) : ∃ p : set (A × B), oplus r q p.
  Proof. apply (within_relations r q). intros x y F N M. apply (F M). intro G. apply G. auto. Qed.

  Lemma in_dom (r : set (A × B)) s x y : dom r s -> [x, y] ∈ r -> holds (x ∈ s).
  Proof. intros F Hr N. apply (F x). intros _ G. exact (G (fun K => K y Hr) N). Qed.

  Lemma in_ran (r : set (A × B)) t x y : ran r t -> [x, y] ∈ r -> holds (y ∈ t).
  Proof. intros F Hr N. apply (F y). intros _ G. exact (G (fun K => K x Hr) N). Qed.
End Relations.

Lemma inv_exists `{countable A, countable B} (r : set (A × B)) : ∃ q : set (B × A), inv r q.
Proof.
  intro K. apply (within_image (fun p => [second p, first p]) r (fun p => [second p, first p] ∈ r)).
  - intros p Hp N. exact (N _ (conj Hp eq_refl)).
  - intros q Hq. exact (K q (fun x y => Hq [y, x])).
Qed.

Lemma comp_exists `{countable A, countable B, countable C} (r : set (A × B)) (q : set (B × C)) :
  ∃ p : set (A × C), comp r q p.
Proof.
  intro K. apply (dom_exists r). intros s Hs. apply (ran_exists q). intros t Ht.
  refine (within_pairs s t _ _ K). intros x z F N. apply F. intros y G. apply G. intros Hr Hq.
  apply (in_dom r s x y Hs Hr). intro. apply (in_ran q t y z Ht Hq). auto.
Qed.

(** * The pigeonhole principle *)

Lemma take_out {A} (x : A) l :
  listed x l ->
  exists k, length l = S (length k) /\ forall y, listed y l -> y = x \/ listed y k.
Proof.
  induction l as [| z l IH]; intros [].
  - exists l. split; [reflexivity |]. intros y []; [left; congruence | auto].
  - destruct IH as (k & E & F); [assumption |]. exists (z :: k). simpl. split; [auto |].
    intros y [| []%F]; auto.
Qed.

(** If each pigeon has a hole, and no two share one, there are as many holes as pigeons. *)
Lemma pigeonhole {A B} (sits : A -> B -> Prop) pigeons :
  forall holes, no_repeats pigeons ->
  (forall x, listed x pigeons -> ∃ h, listed h holes /\ sits x h) ->
  (forall x y h, listed x pigeons -> listed y pigeons -> sits x h -> sits y h -> holds (x = y)) ->
  holds (length pigeons <= length holes).
Proof.
  induction pigeons as [| x pigeons IH]; intros holes Hdistinct Hsits Halone N.
  - apply N, le_0_n.
  - destruct Hdistinct as [Hnew Hdistinct]. apply (Hsits x (or_introl eq_refl)). intros h [Hh Hx].
    destruct (take_out h holes Hh) as (others & E & Hothers). apply (IH others Hdistinct).
    + intros y Hy K. apply (Hsits y (or_intror Hy)). intros g [[-> | Hg]%Hothers Hyg]; [| eapply K; eauto].
      apply (Halone x y h); simpl; auto. intros ->. auto.
    + intros y z g Hy Hz. apply Halone; right; assumption.
    + intro. apply N. rewrite E. apply le_n_S. assumption.
Qed.

Lemma sublist_length {A} (l k : list A) :
  no_repeats l -> (forall x, listed x l -> holds (listed x k)) -> holds (length l <= length k).
Proof.
  intros Hl F. apply (pigeonhole eq l k Hl).
  - intros x Hx K. apply (F x Hx). intro. apply (K x). auto.
  - intros x y h _ _ -> -> N. auto.
Qed.
