"""The checks in the order that they are shown, each with how to mend a failure."""

ADVICE = {
    "runs": "Mend the error; the traceback shows where it arose.",
    "valid genomes": "A genome is a permutation of range(encoding.items), then choices under "
    "encoding.sizes. Use encoding.repair or encoding.from_keys to make one.",
    "spends its budget": "Loop `while search.remaining:`, restarting if the search converges. "
    "An algorithm that stops early is compared at a smaller budget than the others.",
    "no global random state": "This is allowed: surgbench seeds `random` and `numpy.random` before "
    "each search. Do not seed them yourself with a constant. search.rng is faster.",
    "same seed, same result": "Make no generator without a seed, such as default_rng(). Keep no "
    "state between searches, in the class or in the module.",
    "same result in another process": "Do not depend on hash(), the order of a set of strings, "
    "ids, process numbers or the time.",
    "another seed, another search": "Draw from search.rng and never from a constant seed, or all "
    "replications are one search. If the method draws nothing, set `uses_chance = False`.",
    "one case": "With encoding.items == 1 there are no two positions to pick; guard such moves.",
    "one room": "A choice may have one option; do not divide by, or draw from, options - 1.",
    "permutation only": "encoding.choices may be empty; skip moves on choices then.",
    "other spaces": "Go through encoding.from_keys, or list in `runs_on` "
    "only the kinds that it handles.",
    "constraints and penalties": "A fitness may be about 1e100 if a genome "
    "is infeasible, or infinite.",
    "several objectives": "`search.evaluate` returns `search.objectives` values for each genome.",
    "tiny budget": (
        "The first call of search.evaluate may end the search; evaluate before all else."
    ),
    "ends of tunable ranges": (
        "Narrow the range in tunable(), or handle this value: tuning will try it."
    ),
    "centre bias": "Compare it on shifted functions, such as BBOB's, and not on centred ones.",
}
