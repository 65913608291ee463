"""The engines that decide VCs, and the rules that turn their answers into verdicts."""
