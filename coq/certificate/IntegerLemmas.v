(** The facts about integers and the sizes of sets that generated proofs use. *)

Require Export Lia.
From Wall Require Import Integers SetLemmas.

Generalizable Variables A B.

Lemma less_or_more (m n : int) : m <> n -> ~ m < n -> ~ n < m -> False.
Proof. lia. Qed.

Lemma min_is (m n : int) : m <= n & Z.min m n = m or n < m & Z.min m n = n.
Proof. intros F G. apply (by_cases (m <= n)); intro; [apply F | apply G]; intro K; apply K; lia. Qed.

Lemma max_is (m n : int) : m <= n & Z.max m n = n or n < m & Z.max m n = m.
Proof. intros F G. apply (by_cases (m <= n)); intro; [apply F | apply G]; intro K; apply K; lia. Qed.

Lemma abs_is (n : int) : 0 <= n & Z.abs n = n or n < 0 & Z.abs n = 0 - n.
Proof. intros F G. apply (by_cases (0 <= n)); intro; [apply F | apply G]; intro K; apply K; lia. Qed.

Lemma division_is (m n : int) :
  (0 < n implies m = n * Z.div m n + Z.modulo m n & 0 <= Z.modulo m n & Z.modulo m n < n) &
  (n < 0 implies m = n * Z.div m n + Z.modulo m n & n < Z.modulo m n & Z.modulo m n <= 0).
Proof.
  pose proof (Z.mod_pos_bound m n). pose proof (Z.mod_neg_bound m n).
  intro J. apply J; intros Hn N; apply N; intro K;
    (apply K; [apply Z.div_mod | intro L; apply L]); lia.
Qed.

Lemma quotient_is (m n : int) :
  (0 <= m & 0 < n implies Z.quot m n = Z.div m n) &
  (m < 0 & 0 < n implies Z.quot m n = 0 - Z.div (0 - m) n) &
  (n < 0 implies Z.quot m n = Z.div (0 - m) (0 - n) & m <= 0 or
     Z.quot m n = 0 - Z.div m (0 - n) & 0 < m).
Proof.
  rewrite !Z.sub_0_l. intro J. apply J; [| intro K; apply K].
  - intros F N. apply F. intros. apply N, Z.quot_div_nonneg; lia.
  - intros F N. apply F. intros. apply N. rewrite <- Z.quot_div_nonneg, Z.quot_opp_l; lia.
  - intros Hn N. apply N. intros F G. apply (by_cases (m <= 0)); intro; [apply F | apply G].
    + intro L. apply L; [rewrite <- Z.quot_div_nonneg, Z.quot_opp_opp |]; lia.
    + intro L. apply L; [rewrite <- Z.quot_div_nonneg, Z.quot_opp_r |]; lia.
Qed.

Lemma product_equal (m k n : int) : m <= k -> k <= m -> m * n <> k * n -> False.
Proof. intros F G N. apply N. f_equal. lia. Qed.

Lemma product_sign (m n : int) : 0 <= m -> 0 <= n -> ~ 0 <= m * n -> False.
Proof. intros F G N. apply N, Z.mul_nonneg_nonneg; assumption. Qed.

Fixpoint upwards (low : int) (n : nat) : list int :=
  match n with O => nil | S m => (low + Z.of_nat m) :: upwards low m end.

Lemma upwards_listed low n x : listed x (upwards low n) <-> low <= x < low + Z.of_nat n.
Proof. induction n as [| n IH]; cbn [upwards listed]; [| rewrite IH]; lia. Qed.

Lemma interval_exists (low high : int) : ∃ s : set int, interval low high s.
Proof.
  apply (collect _ (upwards low (Z.to_nat (high - low + 1)))).
  intros x G N. apply G. intros. apply N, upwards_listed. lia.
Qed.

Lemma length_app {A} (l k : list A) : length (l ++ k) = (length l + length k)%nat.
Proof. induction l; simpl; auto. Qed.

Section Sizes.
  Context `{countable A}.

  Lemma at_most (s : set A) l :
    (forall x, x ∈ s -> holds (listed x l)) -> holds (card s <= Z.of_nat (length l)).
  Proof.
    intros F N. apply (sublist_length (elements s) l (to_list_no_repeats _ _ s) F).
    unfold card, count in N. lia.
  Qed.

  Lemma at_least (s : set A) l :
    no_repeats l -> (forall x, listed x l -> holds (x ∈ s)) -> holds (Z.of_nat (length l) <= card s).
  Proof. intros Hl F N. apply (sublist_length l (elements s) Hl F). unfold card, count in N. lia. Qed.

  Lemma card_natural (s : set A) : 0 <= card s.
  Proof. unfold card. lia. Qed.

  Lemma card_none (s : set A) : (forall x : A, ~ x ∈ s) implies card s <= 0.
  Proof. intro F. apply (at_most s nil). intros x []%F. Qed.

  Lemma card_equal (s t : set A) : s = t implies card s = card t.
  Proof. intros -> N. auto. Qed.

  Lemma card_subset (s t : set A) : subset s t implies card s <= card t.
  Proof. exact (at_most s (elements t)). Qed.

  Lemma card_less (s t : set A) :
    forall x : A, subset s t -> x ∈ t -> ~ x ∈ s -> ~ card s < card t -> False.
  Proof.
    intros x F Ht Hs N. apply (at_least t (x :: elements s)).
    - exact (conj Hs (to_list_no_repeats _ _ s)).
    - intros y [<- | Hy]; [intro; auto | exact (F y Hy)].
    - unfold card, count in *. simpl length. lia.
  Qed.

  Lemma card_one_more (s t : set A) :
    forall x : A, x ∈ t -> (forall y : A, y ∈ t -> y <> x -> ~ y ∈ s -> False) ->
    ~ card t <= card s + 1 -> False.
  Proof.
    intros x _ F N. apply (at_most t (x :: elements s)).
    - intros y Hy M. apply (F y Hy); intro; apply M; [left | right]; auto.
    - unfold card, count in *. simpl length. lia.
  Qed.

  Lemma card_one (s : set A) : forall x : A, x ∈ s implies 1 <= card s.
  Proof. intros x Hx. apply (at_least s (x :: nil)); simpl; [tauto |]. intros y [<- | []] N. auto. Qed.

  Lemma card_two (s : set A) : forall x y : A, x ∈ s -> y ∈ s -> x <> y -> ~ 2 <= card s -> False.
  Proof.
    intros x y Hx Hy D. apply (at_least s (y :: x :: nil)); simpl; [tauto |].
    intros z [<- | [<- | []]] N; auto.
  Qed.

  Lemma card_add (x : A) (s : set A) :
    x ∈ s & card (add x s) = card s or ~ x ∈ s & card (add x s) = card s + 1.
  Proof.
    intros F G. destruct (contains_or_not x s) as [Hx | Hx].
    - apply (card_subset s _ (add_keeps x s)). intro. apply (card_subset (add x s) s).
      + intros y Hy N. apply (add_only x s y Hy); [intros -> |]; auto.
      + intro. apply F. intro K. apply K; [assumption | lia].
    - apply (card_less s _ x (add_keeps x s) (add_contains x s) Hx). intro.
      apply (card_one_more s _ x (add_contains x s) (add_only x s)). intro.
      apply G. intro K. apply K; [assumption | lia].
  Qed.

  Lemma card_cover (s t u : set A) :
    (forall x : A, x ∈ u -> ~ x ∈ s -> ~ x ∈ t -> False) implies card u <= card s + card t.
  Proof.
    intros F N. apply (at_most u (elements s ++ elements t)).
    - intros x Hx M. apply (F x Hx); intro; apply M, listed_app; auto.
    - rewrite length_app. unfold card, count in *. lia.
  Qed.

  Lemma card_disjoint (s t u : set A) :
    subset s u -> subset t u -> disj s t -> ~ card s + card t <= card u -> False.
  Proof.
    intros F G D N.
    assert (parts : forall (l : list A) x, listed x (l ++ elements t) -> listed x l \/ x ∈ t).
    { induction l as [| y l IH]; simpl; [auto |]. intros x [| []%IH]; auto. }
    apply (at_least u (elements s ++ elements t)).
    - revert D. unfold disj, only_if, contains at 1.
      generalize (to_list_no_repeats _ _ s : no_repeats (elements s)).
      induction (elements s) as [| x l IH]; simpl; [intros; apply to_list_no_repeats |].
      intros [Hx Hl] D. split; [intros [|]%parts; [auto | apply (D x); auto] | eauto].
    - intros x [Hx | Hx]%parts; [exact (F x Hx) | exact (G x Hx)].
    - rewrite length_app. unfold card, count in *. lia.
  Qed.
End Sizes.

(** A set that lies within the image of another is no larger. *)
Lemma card_image `{countable A, countable B} (f : A -> B) (s : set A) (t : set B) :
  (forall y, y ∈ t -> ∃ x, x ∈ s /\ f x = y) -> holds (card t <= card s).
Proof.
  intros F N. apply (pigeonhole (fun y x => f x = y) _ (elements s) (to_list_no_repeats _ _ t) F).
  - intros y z x _ _ <- <- K. auto.
  - unfold card, count, elements in *. lia.
Qed.

Section Relations.
  Context `{countable A, countable B}.

  Lemma card_dom (r : set (A × B)) (s : set A) : dom r s implies card s <= card r.
  Proof.
    intro D. apply (card_image first). intros x Hx K. apply (D x). intros F _.
    apply (F Hx). intro G. apply G. intros y ?. apply (K [x, y]). auto.
  Qed.

  Lemma card_ran (r : set (A × B)) (t : set B) : ran r t implies card t <= card r.
  Proof.
    intro D. apply (card_image second). intros y Hy K. apply (D y). intros F _.
    apply (F Hy). intro G. apply G. intros x ?. apply (K [x, y]). auto.
  Qed.

  Lemma card_inv (r : set (A × B)) (q : set (B × A)) : inv r q implies card q = card r.
  Proof.
    intros D N. apply (card_image (fun p => [second p, first p]) r q).
    { intros p Hp K. apply (D (second p) (first p)). intros F _. apply (F Hp). intro.
      apply (K [second p, first p]). auto. }
    intro. apply (card_image (fun p => [second p, first p]) q r); [| lia].
    intros p Hp K. apply (D (first p) (second p)). intros _ F. apply (F Hp). intro.
    apply (K [second p, first p]). auto.
  Qed.

  Lemma card_function (r : set (A × B)) (s : set A) :
    dom r s -> pfun r -> ~ card r <= card s -> False.
  Proof.
    intros D P N. apply (pigeonhole (fun p x => first p = x) _ (elements s) (to_list_no_repeats _ _ r)).
    - intros p Hp K. apply (in_dom r s (first p) (second p) D Hp). intro. apply (K (first p)). auto.
    - intros [x y] [x' z] h Hp Hq E F M. simpl in E, F. subst.
      apply (P h y z); [intro K; exact (K Hp Hq) | intros ->; auto].
    - unfold card, count, elements in *. lia.
  Qed.
End Relations.

Lemma card_interval (low high : int) (s : set int) :
  interval low high s -> low <= high -> card s <> high - low + 1 -> False.
Proof.
  intros D L N.
  assert (E : forall n, length (upwards low n) = n) by (induction n; simpl; auto).
  assert (R : forall n, no_repeats (upwards low n)).
  { induction n; simpl; [auto |]. rewrite upwards_listed. split; [lia | assumption]. }
  apply (at_most s (upwards low (Z.to_nat (high - low + 1)))).
  { intros x Hx M. apply (D x). intros F _. apply (F Hx). intro G. apply G. intros.
    apply M, upwards_listed. lia. }
  intro U. apply (at_least s _ (R (Z.to_nat (high - low + 1)))); [| rewrite E in *; lia].
  intros x Hx%upwards_listed M. apply (D x). intros _ F. apply F; [intro G; apply G; lia | exact M].
Qed.
