(** The definitions that the paper's theorems are stated with. There is no proof here.

    The driver pins this file: see docs/internals/coq.md before you change more than a comment. *)

(** * Finite sets

    These are the standard library's [In] and [NoDup]. To load that library would take
    longer than to check the proofs. *)

Open Scope list_scope.

Fixpoint member {A} (x : A) (l : list A) : Prop :=
  match l with nil => False | y :: rest => y = x \/ member x rest end.

Fixpoint distinct {A} (l : list A) : Prop :=
  match l with nil => True | x :: rest => ~ member x rest /\ distinct rest end.

(** The set [P] has exactly [n] elements. *)
Definition cardinal {A} (P : A -> Prop) (n : nat) : Prop :=
  exists l, distinct l /\ (forall x, member x l <-> P x) /\ length l = n.

(** * Labels *)

(** Subjects, objects and their datasets. A world without sanitized data leaves the dataset
    [sanitized] empty. The last field is classically trivial, and spares us an axiom. *)
Record world := {
  subject : Type;
  object : Type;
  dataset : Type;
  ds : object -> dataset;
  sanitized : dataset;
  sanitized_or_not : forall o, ds o = sanitized \/ ds o <> sanitized
}.
Arguments ds {_}.
Arguments sanitized {_}.

(** Conflict-of-interest classes, with the paper's Axioms (1) and (2). *)
Record classes (w : world) := {
  class : Type;
  coi : object w -> class;
  sanitized_class : class;
  one_class : forall o o', ds o = ds o' -> coi o = coi o';
  sanitized_alone : forall o, ds o = sanitized <-> coi o = sanitized_class
}.
Arguments class {_}.
Arguments coi {_}.

(** One subject may read both objects: the test in Definition 1. *)
Definition no_conflict {w} (c : classes w) (o' o : object w) : Prop :=
  ds o' = ds o \/ coi c o' <> coi c o.

(** * Access matrices *)

Section Matrices.
  Context {w : world}.

  Definition matrix := subject w -> object w -> Prop.

  Definition empty : matrix := fun _ _ => False.

  Definition grant (M : matrix) s o : matrix := fun s' o' => M s' o' \/ s' = s /\ o' = o.

  (** [s] keeps only its accesses to the dataset of [o]. *)
  Definition revoke (M : matrix) s (o : object w) : matrix :=
    fun s' o' => M s' o' /\ (s' = s -> ds o' = ds o).

  Definition included (M M' : matrix) := forall s o, M s o -> M' s o.

  (** Definition 1, for any test [ok] of which objects go together. *)
  Definition simple_security (ok : object w -> object w -> Prop) (N : matrix) s o :=
    forall o', N s o' -> ok o' o.

  Definition simpSec ok (N : matrix) := forall s o, N s o -> simple_security ok N s o.

  (** Definition 2. *)
  Definition star_property (N : matrix) s (o : object w) :=
    forall o', N s o' -> ds o' = ds o \/ ds o' = sanitized.

  (** Definition 5. *)
  Definition starProp (N W : matrix) := forall s o, W s o -> star_property N s o.
End Matrices.
Arguments matrix : clear implicits.

(** * Information flow in any transition system *)

(** An action may read, write, do both or do neither. *)
Record system (w : world) := {
  state : Type;
  action : Type;
  initial : state -> Prop;
  step : state -> action -> state -> Prop;
  reads : action -> subject w -> object w -> Prop;
  writes : action -> subject w -> object w -> Prop
}.
Arguments state {_}.
Arguments action {_}.
Arguments initial {_}.
Arguments step {_}.
Arguments reads {_}.
Arguments writes {_}.

Section Flows.
  Context {w : world} (T : system w).

  Inductive reachable : state T -> Prop :=
  | reach_initial x : initial T x -> reachable x
  | reach_step x a y : reachable x -> step T x a y -> reachable y.

  (** Definition 3: any number of steps, and then one with the action [a]. *)
  Inductive big_step : state T -> action T -> state T -> Prop :=
  | big_one x a y : step T x a y -> big_step x a y
  | big_more x b y a z : step T x b y -> big_step y a z -> big_step x a z.

  (** Definition 4: starting in a state, information can flow from one object to another.
      [flow_at_once] is not the paper's: it counts an action that both reads and writes. *)
  Inductive flow : state T -> object w -> object w -> Prop :=
  | flow_here x o : flow x o o
  | flow_via s x a y b z o1 o2 o3 :
      big_step x a y -> reads T a s o1 ->
      big_step y b z -> writes T b s o2 ->
      flow z o2 o3 -> flow x o1 o3
  | flow_at_once s x a y o1 o2 o3 :
      big_step x a y -> reads T a s o1 -> writes T a s o2 ->
      flow y o2 o3 -> flow x o1 o3.

  (** The conclusion of Theorem 4. *)
  Definition confined (x : state T) :=
    forall o o', flow x o o' -> ds o = sanitized \/ ds o = ds o'.

  Variables (N W : state T -> matrix w) (Inv : state T -> Prop).

  (** What Lemma 1 says of one step, and Corollary 1 of a big step. *)
  Record sound (x : state T) (a : action T) (y : state T) : Prop := {
    Inv_kept : Inv y;
    N_grows : included (N x) (N y);
    read_lands : forall s o, reads T a s o -> N y s o;
    write_lands : forall s o, writes T a s o -> W y s o
  }.

  (** Lemma 1. In the paper [Inv] is [starProp] itself. Here it may be stronger, as the
      invariance lemmas of a {log} model may lean on its other invariants. *)
  Record lemma1 : Prop := {
    Inv_starProp : forall x, Inv x -> starProp (N x) (W x);
    Inv_initial : forall x, initial T x -> Inv x;
    steps_sound : forall x a y, Inv x -> step T x a y -> sound x a y
  }.
End Flows.

(** * The rules of Fig. 3 *)

Section Rules.
  Context {w : world} (ok : object w -> object w -> Prop).

  Inductive request := Read (s : subject w) (o : object w) | Write (s : subject w) (o : object w).

  (** A system with one initial state, whose actions are requests. *)
  Definition requests {S : Type} (start : S) (rules : S -> request -> S -> Prop) : system w := {|
    state := S;
    action := request;
    initial x := x = start;
    step := rules;
    reads a s o := a = Read s o;
    writes a s o := a = Write s o
  |}.

  (** A state is the pair (N, W). *)
  Inductive rule : matrix w * matrix w -> request -> matrix w * matrix w -> Prop :=
  | xW N W s o :
      star_property N s o ->
      rule (N, W) (Write s o) (N, grant W s o)
  | xRW N W s o :
      ds o <> sanitized -> star_property N s o ->
      rule (N, W) (Write s o) (grant N s o, grant (revoke W s o) s o)
  | xRW_sanitized (N W : matrix w) s o :
      ds o = sanitized -> (forall o', N s o' -> ds o' = sanitized) ->
      rule (N, W) (Write s o) (grant N s o, grant W s o)
  | xR N W s o :
      ds o <> sanitized -> simple_security ok N s o ->
      rule (N, W) (Read s o) (grant N s o, revoke W s o)
  | xR_sanitized N W s o :
      ds o = sanitized ->
      rule (N, W) (Read s o) (grant N s o, W)
  | xR_star (N W : matrix w) s o :
      simple_security ok N s o -> (forall o', W s o' -> ds o' = ds o) ->
      rule (N, W) (Read s o) (grant N s o, W)
  | mW (N W : matrix w) s o :
      W s o -> rule (N, W) (Write s o) (N, W)
  | mR (N W : matrix w) s o :
      N s o -> rule (N, W) (Read s o) (N, W).

  Definition explicit := requests (empty, empty) rule.

  (** Fig. 3 and the read that ignores W. *)
  Inductive weak_rule : matrix w * matrix w -> request -> matrix w * matrix w -> Prop :=
  | safe_rule x a y : rule x a y -> weak_rule x a y
  | wkRead (N W : matrix w) s o :
      ~ N s o -> simple_security ok N s o ->
      weak_rule (N, W) (Read s o) (grant N s o, W).

  Definition weak := requests (empty, empty) weak_rule.
End Rules.
Arguments request : clear implicits.
