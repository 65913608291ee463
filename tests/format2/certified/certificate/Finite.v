(** Finite sets that are equal when they have the same members.

    Read the first part, which says what they are. The module [Construction] builds them as
    sorted lists, and needs no review: nothing else can see more of it than [finite_sets]. *)

Open Scope list_scope.

Fixpoint listed {A} (x : A) (l : list A) : Prop :=
  match l with nil => False | y :: rest => y = x \/ listed x rest end.

Fixpoint no_repeats {A} (l : list A) : Prop :=
  match l with nil => True | x :: rest => ~ listed x rest /\ no_repeats rest end.

(** Each set has a list of its elements, and each list gives a set. *)
Record finite_sets (A : Type) := {
  carrier : Type;
  to_list : carrier -> list A;
  of_list : list A -> carrier;
  to_list_no_repeats : forall s, no_repeats (to_list s);
  to_list_of_list : forall l x, listed x (to_list (of_list l)) <-> listed x l;
  same_elements : forall s t, (forall x, listed x (to_list s) <-> listed x (to_list t)) -> s = t
}.

(** A type is countable if its values can be coded as trees. Every type of {log} is. *)
Inductive tree := leaf | node (l r : tree).

Class countable (A : Type) := {
  code : A -> tree;
  code_injective : forall x y, code x = code y -> x = y
}.

Module Construction.
  Fixpoint compare (a b : tree) : comparison :=
    match a, b with
    | leaf, leaf => Eq
    | leaf, _ => Lt
    | _, leaf => Gt
    | node a1 a2, node b1 b2 => match compare a1 b1 with Eq => compare a2 b2 | c => c end
    end.

  Lemma compare_refl a : compare a a = Eq.
  Proof. induction a as [| ? IH ? ?]; simpl; [| rewrite IH]; auto. Qed.

  Lemma compare_eq a : forall b, compare a b = Eq -> a = b.
  Proof.
    induction a as [| a1 IH1 a2 IH2]; intros [| b1 b2]; simpl; try discriminate; auto.
    destruct (compare a1 b1) eqn:E; try discriminate. intro. f_equal; auto.
  Qed.

  Lemma compare_flip a : forall b, compare b a = CompOpp (compare a b).
  Proof.
    induction a as [| a1 IH1 a2 IH2]; intros [| b1 b2]; simpl; auto.
    rewrite IH1, IH2. destruct (compare a1 b1); reflexivity.
  Qed.

  Lemma compare_trans a : forall b c, compare a b = Lt -> compare b c = Lt -> compare a c = Lt.
  Proof.
    induction a as [| a1 IH1 a2 IH2]; intros [| b1 b2] [| c1 c2]; simpl; try discriminate; auto.
    destruct (compare a1 b1) eqn:E; try discriminate.
    - rewrite (compare_eq _ _ E). destruct (compare b1 c1); eauto.
    - destruct (compare b1 c1) eqn:F; try discriminate.
      + rewrite <- (compare_eq _ _ F), E. reflexivity.
      + rewrite (IH1 _ _ E F). reflexivity.
  Qed.

  Section Sorted.
    Context {A : Type} {coding : countable A}.

    Definition less (x y : A) := match compare (code x) (code y) with Lt => True | _ => False end.

    Lemma less_lt x y : less x y <-> compare (code x) (code y) = Lt.
    Proof. unfold less. destruct (compare _ _); split; solve [trivial | intros [] | discriminate]. Qed.

    Lemma less_irreflexive x : ~ less x x.
    Proof. unfold less. rewrite compare_refl. auto. Qed.

    Lemma less_trans x y z : less x y -> less y z -> less x z.
    Proof. intros F%less_lt G%less_lt. apply less_lt. exact (compare_trans _ _ _ F G). Qed.

    Definition below x l := match l with nil => True | y :: _ => less x y end.

    Fixpoint sorted l := match l with nil => True | x :: rest => below x rest /\ sorted rest end.

    Lemma sorted_least l : forall x y, sorted (x :: l) -> listed y l -> less x y.
    Proof.
      induction l as [| z l IH]; intros x y [Hx Hl] []; [subst; exact Hx |].
      apply (less_trans _ _ _ Hx), (IH _ _ Hl). assumption.
    Qed.

    Lemma sorted_no_repeats l : sorted l -> no_repeats l.
    Proof.
      induction l as [| x l IH]; intro H; split; [intro Hx | apply IH, H].
      exact (less_irreflexive _ (sorted_least _ _ _ H Hx)).
    Qed.

    Lemma sorted_one_proof l : forall p q : sorted l, p = q.
    Proof.
      induction l as [| x l IH]; [intros [] []; reflexivity | intros [a p] [b q]].
      rewrite (IH p q). enough (a = b) as -> by reflexivity. clear. revert a b.
      destruct l; unfold below, less; [| destruct (compare _ _)]; intros [] []; reflexivity.
    Qed.

    Lemma sorted_tail x l k :
      sorted (x :: l) -> (forall y, listed y (x :: l) -> listed y (x :: k)) ->
      forall y, listed y l -> listed y k.
    Proof.
      intros Hl H y Hy. destruct (H y (or_intror Hy)) as [<- |]; [| assumption].
      destruct (less_irreflexive _ (sorted_least _ _ _ Hl Hy)).
    Qed.

    Lemma sorted_unique l :
      forall k, sorted l -> sorted k -> (forall x, listed x l <-> listed x k) -> l = k.
    Proof.
      induction l as [| x l IH]; intros [| y k] Hl Hk H; [reflexivity | ..].
      - destruct (proj2 (H y) (or_introl eq_refl)).
      - destruct (proj1 (H x) (or_introl eq_refl)).
      - assert (y = x) as ->.
        { destruct (proj1 (H x) (or_introl eq_refl)) as [| Hx]; [assumption |].
          destruct (proj2 (H y) (or_introl eq_refl)) as [| Hy]; [auto |].
          destruct (less_irreflexive x).
          exact (less_trans _ _ _ (sorted_least _ _ _ Hl Hy) (sorted_least _ _ _ Hk Hx)). }
        f_equal. apply (IH k (proj2 Hl) (proj2 Hk)).
        split; apply (sorted_tail x); try assumption; apply H.
    Qed.

    Fixpoint insert x l :=
      match l with
      | nil => x :: nil
      | y :: rest =>
        match compare (code x) (code y) with Eq => l | Lt => x :: l | Gt => y :: insert x rest end
      end.

    Lemma insert_listed x y l : listed y (insert x l) <-> x = y \/ listed y l.
    Proof.
      induction l as [| z l [IH HI]]; simpl; [apply iff_refl |].
      destruct (compare _ _) eqn:E; simpl; [| apply iff_refl |].
      - rewrite (code_injective _ _ (compare_eq _ _ E)). split; [auto | intros []; auto].
      - split; [intros [| []%IH] | intros [| []]]; auto.
    Qed.

    Lemma insert_sorted x l : sorted l -> sorted (insert x l).
    Proof.
      induction l as [| y l IH]; simpl; [auto |]. intros [Hy Hl].
      destruct (compare _ _) eqn:E; simpl; [auto | apply less_lt in E; auto |].
      assert (less y x) by (apply less_lt; rewrite compare_flip, E; reflexivity).
      split; [| auto]. destruct l as [| z l]; simpl; [| destruct (compare (code x) (code z))]; auto.
    Qed.

    Fixpoint sort (l : list A) : sig sorted :=
      match l with
      | nil => exist sorted nil I
      | x :: rest => exist _ _ (insert_sorted x _ (proj2_sig (sort rest)))
      end.

    Theorem sets : finite_sets A.
    Proof.
      refine {| carrier := sig sorted; to_list := @proj1_sig _ _; of_list := sort |}.
      - intros [l H]. exact (sorted_no_repeats l H).
      - intros l x. induction l as [| y l IH]; simpl; [apply iff_refl |].
        exact (iff_trans (insert_listed _ _ _) (or_iff_compat_l _ IH)).
      - intros [l p] [k q] H. destruct (sorted_unique l k p q H).
        f_equal. apply sorted_one_proof.
    Qed.

    Theorem equal_or_not (x y : A) : x = y \/ x <> y.
    Proof.
      destruct (compare (code x) (code y)) eqn:E; [left; apply code_injective, compare_eq, E | ..];
        right; intros ->; rewrite compare_refl in E; discriminate.
    Qed.
  End Sorted.

  Fixpoint list_code {A} (f : A -> tree) (l : list A) : tree :=
    match l with nil => leaf | x :: rest => node (f x) (list_code f rest) end.

  Theorem sets_countable {A} {coding : countable A} (F : finite_sets A) : countable (carrier A F).
  Proof.
    exists (fun s => list_code code (to_list A F s)). intros s t H. apply same_elements.
    replace (to_list A F t) with (to_list A F s); [intro; apply iff_refl |]. revert H. generalize (to_list A F t).
    induction (to_list A F s) as [| x l IH]; intros [| y k] E; try discriminate; [reflexivity |].
    injection E as Ehead Etail. rewrite (code_injective _ _ Ehead), (IH _ Etail). reflexivity.
  Qed.

  (** A type that can be mapped one to one into a countable type is countable. *)
  Theorem countable_by {A B} {coding : countable B} (f : A -> B) :
    (forall x y, f x = f y -> x = y) -> countable A.
  Proof. intro H. exists (fun x => code (f x)). intros x y E. exact (H x y (code_injective _ _ E)). Qed.

  Theorem nat_countable : countable nat.
  Proof.
    exists (fix go n := match n with O => leaf | S m => node leaf (go m) end).
    induction x; intros [] [=]; auto.
  Qed.
End Construction.
