(** A flow that Fig. 3 allows, and the leak that wkRead lets through. *)

From Wall Require Import Model.

(** Objects 1, 2 and 3 are in dataset 1, and object 4 is in dataset 2. The sanitized dataset
    is 0. Each dataset is a class of its own. *)
Definition dataset_of (o : nat) : nat := match o with 0 => 0 | 1 | 2 | 3 => 1 | _ => 2 end.

Definition office : world.
Proof.
  refine {| subject := nat; object := nat; ds := dataset_of; sanitized := 0 |}.
  intros o. destruct (dataset_of o); auto.
Defined.

Definition markets : classes office.
Proof. now refine (Build_classes office nat dataset_of 0 _ _). Defined.

(** Proves a guard in a concrete state, by trying each entry of its matrices. *)
Ltac by_cases := cbv; intros; intuition (subst; auto; discriminate).

(** As in Fig. 7: subject 1 copies object 1 to object 2, and subject 2 copies that to object 3. *)
Theorem flow_exists :
  exists w (c : classes w) (o o' : object w),
  flow (explicit (no_conflict c)) (empty, empty) o o' /\ o <> o' /\ ds o <> sanitized.
Proof.
  exists office, markets, 1, 3. split; [| easy].
  assert (copy : forall s o o' o'' N W,
    ds o <> sanitized -> simple_security (no_conflict markets) N s o ->
    star_property (grant N s o) s o' ->
    flow (explicit (no_conflict markets)) (grant N s o, grant (revoke W s o) s o') o' o'' ->
    flow (explicit (no_conflict markets)) (N, W) o o'').
  { intros s o o' o'' N W ? ? ? Hflow.
    eapply (flow_via (explicit _) s); [apply big_one, xR | | apply big_one, xW | | exact Hflow];
      eauto; reflexivity. }
  apply (copy 1 1 2); [by_cases.. |]. apply (copy 2 2 3); [by_cases.. |]. apply flow_here.
Qed.

(** Subject 1 gets write access to object 4, and then reads object 1 weakly. *)
Local Notation T := (weak (no_conflict markets)).
Definition writing : state T := (empty, @grant office empty 1 4).
Definition both : state T := (@grant office empty 1 1, snd writing).

Lemma starts_writing : step T (empty, empty) (@Write office 1 4) writing.
Proof. apply safe_rule, xW. by_cases. Qed.

Lemma reads_weakly : step T writing (@Read office 1 1) both.
Proof. apply wkRead; by_cases. Qed.

Theorem wkRead_breaks_starProp :
  exists w (c : classes w) x,
  reachable (weak (no_conflict c)) x /\ ~ starProp (fst x) (snd x).
Proof.
  exists office, markets, both. split.
  - eapply reach_step, reads_weakly. eapply reach_step, starts_writing. now apply reach_initial.
  - intros Hstar. destruct (Hstar 1 4) with (o' := 1); by_cases.
Qed.

(** The write access still stands, so a look-up carries object 1 into another dataset. *)
Theorem wkRead_leaks :
  exists w (c : classes w), ~ confined (weak (no_conflict c)) (empty, empty).
Proof.
  exists office, markets. intros Hconfined. destruct (Hconfined 1 4); [| easy..].
  apply (flow_via T 1 _ (@Read office 1 1) both (@Write office 1 4) both 1 4 4).
  - eapply big_more; [apply starts_writing | apply big_one, reads_weakly].
  - reflexivity.
  - apply big_one, safe_rule, mW. by_cases.
  - reflexivity.
  - apply flow_here.
Qed.
