<?xml version="1.0" encoding="utf-8"?>
<!-- generator: harness 0.1.0 -->
<testsuites name="blp" tests="31" failures="0" errors="0">
  <testsuite name="Bell-LaPadula: blp" tests="3" failures="0" errors="0">
    <testcase classname="Bell-LaPadula: blp" name="Simple security">
      <system-out>proved
ssProp: proved [builtin (Z3 5.5.0)]
labelsN: proved [builtin (Z3 5.5.0)]
axioms_sat: proved [builtin (Z3 5.5.0)]</system-out>
    </testcase>
    <testcase classname="Bell-LaPadula: blp" name="*-property">
      <system-out>proved
starProp: proved [builtin (Z3 5.5.0)]
labelsW: proved [builtin (Z3 5.5.0)]
axioms_sat: proved [builtin (Z3 5.5.0)]</system-out>
    </testcase>
    <testcase classname="Bell-LaPadula: blp" name="No flow down">
      <system-out>proved
flowsUp: proved [builtin (Z3 5.5.0)]
labelsN: proved [builtin (Z3 5.5.0)]
labelsW: proved [builtin (Z3 5.5.0)]
ssProp: proved [builtin (Z3 5.5.0)]
starProp: proved [builtin (Z3 5.5.0)]
axioms_sat: proved [builtin (Z3 5.5.0)]</system-out>
    </testcase>
  </testsuite>
  <testsuite name="blp" tests="28" failures="0" errors="0">
    <testcase classname="blp" name="axioms_sat" file="blp.slog" line="23">
      <system-out>proved
at      blp.slog:23:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_sat_labelsN" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_implies_labelsN" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_sat_labelsW" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_implies_labelsW" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_sat_ssProp" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_implies_ssProp" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_sat_starProp" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="init_implies_starProp" file="blp.slog" line="72">
      <system-out>proved
at      blp.slog:72:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getRead_is_sat" file="blp.slog" line="80">
      <system-out>proved
at      blp.slog:80:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getRead_pi_labelsN" file="blp.slog" line="80">
      <system-out>proved
at      blp.slog:80:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getRead_pi_labelsW" file="blp.slog" line="80">
      <system-out>proved
at      blp.slog:80:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getRead_pi_ssProp" file="blp.slog" line="80">
      <system-out>proved
at      blp.slog:80:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getRead_pi_starProp" file="blp.slog" line="80">
      <system-out>proved
at      blp.slog:80:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getWrite_is_sat" file="blp.slog" line="91">
      <system-out>proved
at      blp.slog:91:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getWrite_pi_labelsN" file="blp.slog" line="91">
      <system-out>proved
at      blp.slog:91:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getWrite_pi_labelsW" file="blp.slog" line="91">
      <system-out>proved
at      blp.slog:91:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getWrite_pi_ssProp" file="blp.slog" line="91">
      <system-out>proved
at      blp.slog:91:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="getWrite_pi_starProp" file="blp.slog" line="91">
      <system-out>proved
at      blp.slog:91:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="release_is_sat" file="blp.slog" line="102">
      <system-out>proved
at      blp.slog:102:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="release_pi_labelsN" file="blp.slog" line="102">
      <system-out>proved
at      blp.slog:102:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="release_pi_labelsW" file="blp.slog" line="102">
      <system-out>proved
at      blp.slog:102:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="release_pi_ssProp" file="blp.slog" line="102">
      <system-out>proved
at      blp.slog:102:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="release_pi_starProp" file="blp.slog" line="102">
      <system-out>proved
at      blp.slog:102:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="flowsUp" file="blp.slog" line="116">
      <system-out>proved
at      blp.slog:116:1
engine  builtin (Z3 5.5.0)</system-out>
    </testcase>
    <testcase classname="blp" name="expect Simple security">
      <system-out>as expected
Simple security is expected to be proved, and is proved</system-out>
    </testcase>
    <testcase classname="blp" name="expect *-property">
      <system-out>as expected
*-property is expected to be proved, and is proved</system-out>
    </testcase>
    <testcase classname="blp" name="expect No flow down">
      <system-out>as expected
No flow down is expected to be proved, and is proved</system-out>
    </testcase>
  </testsuite>
</testsuites>
