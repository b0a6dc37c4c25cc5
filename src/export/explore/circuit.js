"use strict";

// Sums of products over literals, evaluated in exact integers. Gate 0 is false and gate 1 true; the literals follow,
// each next to its negation, so that `gate ^ 1` negates any of these; then come the sums, each after its factors.
class Circuit {
  constructor({ variables, root, sizes, factors, levels }) {
    this.root = root;
    this.firstSum = 2 + 2 * variables;
    this.gates = this.firstSum + sizes.length;
    this.factors = Uint32Array.from(factors);
    // The factors of sum `gate` lie from starts[gate] to starts[gate + 1], two for each product.
    this.starts = new Uint32Array(this.gates + 1);
    sizes.forEach((size, sum) => (this.starts[this.firstSum + sum + 1] = this.starts[this.firstSum + sum] + 2 * size));
    this.levels = levels;
  }

  // The products that are part of some solution in which all gates of `held` hold, or null if there is none.
  allowed(held) {
    if (held.includes(0)) return null;
    const { factors, starts } = this;
    const isAlive = new Uint8Array(this.gates).fill(1, 1, this.firstSum);
    const isKept = new Uint8Array(factors.length / 2);
    for (const gate of held) isAlive[gate ^ 1] = 0;
    for (let sum = this.firstSum; sum < this.gates; sum++) {
      for (let at = starts[sum]; at < starts[sum + 1]; at += 2) {
        isAlive[sum] |= isKept[at >> 1] = isAlive[factors[at]] & isAlive[factors[at + 1]];
      }
    }
    return isAlive[this.root] ? isKept : null;
  }

  // For each gate, whether a solution of the kept products passes it.
  occurring(isKept) {
    const { factors, starts } = this;
    const occurs = new Uint8Array(this.gates);
    occurs[1] = occurs[this.root] = 1;
    for (let sum = this.gates - 1; sum >= this.firstSum; sum--) {
      for (let at = starts[sum]; occurs[sum] && at < starts[sum + 1]; at += 2) {
        if (isKept[at >> 1]) occurs[factors[at]] = occurs[factors[at + 1]] = 1;
      }
    }
    return occurs;
  }

  // Keeps only the optimal solutions, and gives their costs. A solution is optimal exactly if each of its products is
  // a cheapest one of its sum, so the levels can be taken one after the other.
  optimize(isKept) {
    const { factors, starts } = this;
    return this.levels.map((charges) => {
      const least = new Float64Array(this.gates);
      let constant = 0;
      for (const [gate, cost] of charges) {
        if (gate > 1) least[gate] += cost;
        if (gate === 1) constant += cost;
      }
      const costAt = (at) => (isKept[at >> 1] ? least[factors[at]] + least[factors[at + 1]] : Infinity);
      for (let sum = this.firstSum; sum < this.gates; sum++) {
        least[sum] = Infinity;
        for (let at = starts[sum]; at < starts[sum + 1]; at += 2) least[sum] = Math.min(least[sum], costAt(at));
        for (let at = starts[sum]; at < starts[sum + 1]; at += 2) isKept[at >> 1] &= costAt(at) === least[sum];
      }
      return constant + least[this.root];
    });
  }

  // The number of solutions of each gate.
  counts(isKept) {
    const { factors, starts } = this;
    const counts = new Array(this.gates).fill(1n);
    for (let sum = this.firstSum; sum < this.gates; sum++) {
      let count = 0n;
      for (let at = starts[sum]; at < starts[sum + 1]; at += 2) {
        if (isKept[at >> 1]) count += counts[factors[at]] * counts[factors[at + 1]];
      }
      counts[sum] = count;
    }
    return counts;
  }

  // For each literal and constant, the number of solutions that hold it: the ways to complete it, as a solution passes
  // a literal at most once.
  marginals(isKept, counts) {
    const { factors, starts } = this;
    const around = new Array(this.gates).fill(0n);
    around[this.root] = 1n;
    for (let sum = this.gates - 1; sum >= this.firstSum; sum--) {
      const ways = around.pop();
      for (let at = starts[sum]; ways && at < starts[sum + 1]; at += 2) {
        if (!isKept[at >> 1]) continue;
        const left = factors[at], right = factors[at + 1];
        if (left > 1) around[left] += ways * counts[right];
        if (right > 1) around[right] += ways * counts[left];
      }
    }
    around[1] = counts[this.root];
    return around;
  }

  // The literals of one solution, each solution with the same chance.
  sample(isKept, counts) {
    const { factors, starts } = this;
    const held = new Set([1]), open = [this.root];
    while (open.length) {
      const gate = open.pop();
      if (gate < this.firstSum) {
        held.add(gate);
        continue;
      }
      let rank = randomBelow(counts[gate]), at = starts[gate];
      while (!isKept[at >> 1] || (rank -= counts[factors[at]] * counts[factors[at + 1]]) >= 0n) at += 2;
      open.push(factors[at], factors[at + 1]);
    }
    return held;
  }

  // Of `items`, whose gates no solution holds beside `given`, some of which none can be spared.
  conflict(items, gateOf, given) {
    let needed = items;
    for (const item of items) {
      const rest = needed.filter((other) => other !== item);
      if (!this.allowed([...given, ...rest.map(gateOf)])) needed = rest;
    }
    return needed;
  }
}

// Draws again until the number is below the bound, which keeps all of them equally likely.
function randomBelow(bound) {
  const bits = bound.toString(2).length;
  for (;;) {
    let number = 0n;
    for (let drawn = 0; drawn < bits; drawn += 64) number = (number << 64n) | crypto.getRandomValues(new BigUint64Array(1))[0];
    number = BigInt.asUintN(bits, number);
    if (number < bound) return number;
  }
}
