(** Theorems 3 and 4 follow from properties that can be proved one step at a time. *)

From Wall Require Model Flow.
From Wall Require Import Rows SetLemmas.

(** * The counting step of Theorem 3 *)

Lemma counting group read : reads_one_of group read -> enough_readers group read.
Proof.
  intros Hone datasets subjects Hread.
  apply (pigeonhole (fun d s => group d /\ read s d) _ _ (to_list_no_repeats _ _ datasets)).
  - intros d Hd K. apply (Hread d Hd). intro F. apply F. intros Hg G. apply G. intros s E.
    apply E. intros. apply (K s). auto.
  - intros d d' s _ _ [G R] [G' R'].
    exact (Hone s d d' (fun k => k R (fun k => k R' (fun k => k G G')))).
Qed.

Lemma counting_per_class {label reads} :
  holds (one_dataset_per_class label reads) -> holds (enough_subjects_per_class label reads).
Proof. intros H N. apply H. intro F. apply N. intro c. apply counting, F. Qed.

Lemma counting_per_clique {lies_in conflict reads} :
  holds (one_dataset_per_clique lies_in conflict reads) ->
  holds (enough_subjects_per_clique lies_in conflict reads).
Proof.
  intros H N. apply H. intro F. apply N. intros group Hclique M. apply (F group Hclique).
  intro. apply M, counting. assumption.
Qed.

(** * Theorem 4, from [secure] *)

(** The *-property, of the latest write and of all that has ever been read. *)
Definition write_keeps_star (lies_in : atom -> atom -> Prop) (is_sanitized : atom -> Prop)
    (reads write : accesses) : Prop :=
  forall s o o' d d' : atom,
    [s, o] ∈ reads & [s, o'] ∈ write & lies_in o d & lies_in o' d' implies d = d' or is_sanitized d.

Section Confinement.
  Context {X Y : Type} {initial : X -> Prop} {step : X -> Y -> X -> Prop}.
  Context {reads writes : Y -> option (atom × atom)} {lies_in : atom -> atom -> Prop}.
  Variable sanitized : option atom.

  Let is_sanitized d := match sanitized with Some e => d = e | None => False end.

  Hypothesis star : forall past x, run initial step past x ->
    holds (write_keeps_star lies_in is_sanitized (ever reads past) (latest writes past)).

  Let w := labelled_world sanitized.
  Let T := labelled_system initial step reads writes lies_in sanitized.

  (** The same system, whose state also has the actions that led to it. *)
  Let U := Model.Build_system w (list Y * X) Y
    (fun x => fst x = nil /\ initial (snd x))
    (fun x a y => fst y = a :: fst x /\ step (snd x) a (snd y))
    (Model.reads T) (Model.writes T).

  Let matrix (M : accesses) : Model.matrix w :=
    fun s o => [s, first o] ∈ M /\ lies_in (first o) (second o).

  Lemma with_history :
    Model.lemma1 U (fun x => matrix (ever reads (fst x))) (fun x => matrix (latest writes (fst x)))
      (fun x => run initial step (fst x) (snd x)).
  Proof.
    split.
    - intros x Hrun s o [Hw Ho] o' [Hr Ho'].
      destruct (Model.sanitized_or_not w o') as [| Hsecret]; [right; assumption |].
      destruct (Construction.equal_or_not (second o') (second o)) as [E | D];
        [left; exact (f_equal Some E) | exfalso].
      apply (star _ _ Hrun). intro F.
      apply (F _ _ _ _ _ (fun k => k Hr (fun k => k Hw (fun k => k Ho' Ho)))).
      intro G. apply (G D). revert Hsecret. unfold is_sanitized. cbn. generalize (second o').
      destruct sanitized; [congruence | auto].
    - intros x [-> H]. constructor. exact H.
    - intros [past x] a [later y] Hrun [E Hstep]. cbn in E. subst later.
      split; [econstructor; eassumption | ..]; intros s o [H Ho]; (split; [| exact Ho]);
        cbn [fst ever latest] in *; unfold entered.
      + destruct (reads a); [apply (subset_contains _ _ (add_keeps _ _)) |]; exact H.
      + rewrite H. apply add_contains.
      + rewrite H. apply add_contains.
  Qed.

  Lemma big_step_history x a y :
    Model.big_step T x a y -> forall past, exists later, Model.big_step U (past, x) a (later, y).
  Proof.
    induction 1 as [x a y H | x b y a z H _ IH]; intro past.
    - exists (a :: past). constructor. exact (conj eq_refl H).
    - destruct (IH (b :: past)) as [later F]. exists later.
      exact (Model.big_more U (past, x) b (b :: past, y) _ _ (conj eq_refl H) F).
  Qed.

  Lemma flow_history x o o' : Model.flow T x o o' -> forall past, Model.flow U (past, x) o o'.
  Proof.
    induction 1 as [| s x a y b z o1 o2 o3 Ha Hr Hb Hw _ IH | s x a y o1 o2 o3 Ha Hr Hw _ IH];
      intro past; [constructor | destruct (big_step_history _ _ _ Ha past) as [later F] ..].
    - destruct (big_step_history _ _ _ Hb later) as [last G].
      exact (Model.flow_via U s _ _ _ _ _ _ _ _ F Hr G Hw (IH last)).
    - exact (Model.flow_at_once U s _ _ _ _ _ _ F Hr Hw (IH later)).
  Qed.

  Theorem confinement : flows_confined initial step reads writes lies_in sanitized.
  Proof.
    intros x Hx o o' Hflow. assert (exists past, run initial step past x) as [past Hrun].
    { clear Hflow. induction Hx as [| x a y _ [past ?] ?]; [exists nil | exists (a :: past)];
        econstructor; eassumption. }
    exact (proj1 (Flow.secure _ _ _ _ _ with_history) (past, x) Hrun o o' (flow_history _ _ _ Hflow _)).
  Qed.
End Confinement.
