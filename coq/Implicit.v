(** Fig. 10 is bisimilar to Fig. 3, and satisfies Theorem 4. *)

From Wall Require Import Model ExtendedModel Flow Explicit.

Section Bisimilarity.
  Variables (w : world) (ok : object w -> object w -> Prop).
  Hypothesis Hok : lawful ok.

  (** The explicit state can arise, and has the same reads as the implicit one. *)
  Definition related (x : matrix w * matrix w) (M : matrix w) :=
    reachable (explicit ok) x /\ included (fst x) M /\ included M (fst x).

  Lemma grant_included (N M : matrix w) s o : included N M -> included (grant N s o) (grant M s o).
  Proof. intros H ? ? [? | ?]; [left | right]; auto. Qed.

  (** A look-up is answered by the rule whose guard an invariant supplies. *)
  Lemma implicit_answers x M a x' :
    related x M -> rule ok x a x' -> exists M', implicit_rule ok M a M' /\ related x' M'.
  Proof.
    intros (Hx & HNM & HMN) Hrule.
    pose proof (reach_step _ _ _ _ Hx Hrule) as Hx'.
    pose proof (reachable_Inv _ _ _ _ _ (Lemma_1 w ok) x Hx) as Hstar.
    pose proof (explicit_simpSec w ok Hok x Hx) as Hsimple.
    unfold related. destruct Hrule; simpl in *.
    - exists M. split; [apply iW; red |]; auto.
    - exists (grant M s o). split; [apply iRW; red |]; auto using grant_included.
    - exists (grant M s o). split; [apply iRW; red |]; auto using grant_included.
    - exists (grant M s o). split; [apply iR; red |]; auto using grant_included.
    - exists (grant M s o). split; [apply iR |]; auto using grant_included, sanitized_simple.
    - exists (grant M s o). split; [apply iR; red |]; auto using grant_included.
    - exists M. split; [apply iW; intros ? ?; apply (Hstar s o) |]; auto.
    - exists (grant M s o). split; [apply iR; intros ? ?; apply (Hsimple s o); auto |].
      repeat split; [easy | left; auto | intros ? ? [? | [-> ->]]; auto].
  Qed.

  Lemma explicit_answers x M a M' :
    related x M -> implicit_rule ok M a M' -> exists x', rule ok x a x' /\ related x' M'.
  Proof.
    destruct x as [N W]. intros (Hx & HNM & HMN) Hrule. simpl in HNM, HMN.
    enough (exists N' W', rule ok (N, W) a (N', W') /\ included N' M' /\ included M' N')
      as (N' & W' & Hstep & ?).
    { exists (N', W'). split; [| split; [exact (reach_step _ _ _ _ Hx Hstep) |]]; easy. }
    destruct Hrule as [M s o Hguard | M s o Hguard | M s o Hguard].
    - eexists N, _. split; [apply xW; red |]; auto.
    - destruct (sanitized_or_not w o) as [Ho | Ho]; eexists (grant N s o), _.
      + split; [apply xRW_sanitized |]; auto using grant_included.
        intros o' ?. destruct (Hguard o'); auto; congruence.
      + split; [apply xRW; [| red] |]; auto using grant_included.
    - destruct (sanitized_or_not w o) as [Ho | Ho]; eexists (grant N s o), _.
      + split; [apply xR_sanitized |]; auto using grant_included.
      + split; [apply xR; [| red] |]; auto using grant_included.
  Qed.
End Bisimilarity.

Theorem bisimilar :
  forall w (c : classes w), exists R,
  bisimulation (rule (no_conflict c)) (implicit_rule (no_conflict c)) R /\
  R (empty, empty) empty /\
  forall x M, R x M -> forall s o, fst x s o <-> M s o.
Proof.
  intros w c. exists (related w (no_conflict c)). split; [| split].
  - split; eauto using implicit_answers, explicit_answers, classes_lawful.
  - split; [now apply reach_initial | easy].
  - intros x M (_ & ? & ?). split; auto.
Qed.

(** Take W to be all that the *-property allows. This needs less than the bisimulation does:
    no axiom on labels, and no particular state to start from. *)
Theorem implicit_Theorem_4 :
  forall w (c : classes w) N, confined (implicit (no_conflict c)) N.
Proof.
  intros w c N.
  apply (Inv_confined w (implicit _) (fun N => N) star_property (fun _ => True)); [| easy].
  split; [now red | easy |]. intros x a y _ Hrule. split.
  - easy.
  - destruct Hrule; unfold included, grant; auto.
  - destruct Hrule; intros ? ? [= <- <-]. now right.
  - destruct Hrule; intros ? ? [= <- <-]; [easy |]. intros ? [? | [_ ->]]; auto.
Qed.
