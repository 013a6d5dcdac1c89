function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

const number = new Intl.NumberFormat('en', { maximumSignificantDigits: 3, minimumSignificantDigits: 3 });

function withSpread(values) {
  const [middle, lowest, highest] = [median(values), Math.min(...values), Math.max(...values)].map(number.format);
  return `${middle} (${lowest} to ${highest})`;
}

function table(rows) {
  const widthOf = (column) => Math.max(...rows.map((row) => row[column].length));
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widthOf(column))).join('   ')}`.trimEnd());
}

/** A ratio is taken within each round, where both contenders met much the same machine. */
export function report({ ratios }, results) {
  const metrics = Object.keys(Object.values(results)[0][0]);
  const figures = Object.entries(results).map(([label, rounds]) => [
    label,
    ...metrics.map((metric) => withSpread(rounds.map((round) => round[metric]))),
  ]);
  const compared = ratios.map(({ of, to, metric = metrics[0] }) => {
    const values = results[of].map((round, index) => round[metric] / results[to][index][metric]);
    return [`${of} / ${to}`, metric, withSpread(values)];
  });
  return [...table([['', ...metrics], ...figures]), '', ...table(compared)].join('\n');
}
