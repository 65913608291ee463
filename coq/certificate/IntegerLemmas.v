(** The facts about integers and the sizes of sets that generated proofs use. *)

Require Export Lia.
From Wall Require Import Integers SetLemmas.

Generalizable Variables A.

Lemma less_or_more (m n : int) : m <> n -> ~ m < n -> ~ n < m -> False.
Proof. lia. Qed.

Lemma min_is (m n : int) : m <= n & Z.min m n = m or n < m & Z.min m n = n.
Proof. intros F G. apply (by_cases (m <= n)); intro; [apply F | apply G]; intro K; apply K; lia. Qed.

Lemma max_is (m n : int) : m <= n & Z.max m n = n or n < m & Z.max m n = m.
Proof. intros F G. apply (by_cases (m <= n)); intro; [apply F | apply G]; intro K; apply K; lia. Qed.

Lemma abs_is (n : int) : 0 <= n & Z.abs n = n or n < 0 & Z.abs n = 0 - n.
Proof. intros F G. apply (by_cases (0 <= n)); intro; [apply F | apply G]; intro K; apply K; lia. Qed.

Lemma division_is (m n : int) :
  0 < n implies m = n * Z.div m n + Z.modulo m n & 0 <= Z.modulo m n & Z.modulo m n < n.
Proof.
  intros Hn N. pose proof (Z.mod_pos_bound m n Hn). apply N. intro K.
  apply K; [apply Z.div_mod | intro L; apply L]; lia.
Qed.

Lemma interval_exists (low high : int) : ∃ s : set int, interval low high s.
Proof.
  pose (upto := fix go n := match n with O => nil | S m => (low + Z.of_nat m) :: go m end).
  assert (F : forall n x, low <= x < low + Z.of_nat n -> listed x (upto n)).
  { induction n as [| n IH]; intros x ?; [lia |].
    destruct (Z.eq_dec (low + Z.of_nat n) x); [left | right; apply IH]; lia. }
  apply (collect _ (upto (Z.to_nat (high - low + 1)))).
  intros x G N. apply G. intros. apply N, F. lia.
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
