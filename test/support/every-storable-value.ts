/** One value of each kind that can be stored. Recorded files hold it, so never change it. */
export const everyStorableValue = () => ({
  text: 'Zoë \u0000 😀',
  count: 3,
  none: null,
  missing: undefined,
  big: 2n ** 70n,
  odd: [NaN, -0, Infinity],
  at: new Date(86_400_000),
  lines: new Map([['tea', { z: 1, a: 2 }]]),
  tags: new Set(['new']),
  photo: Buffer.from('png'),
  bytes: new Uint8Array([1, 2]),
  query: Object.assign(Object.create(null), { q: 'x' }),
  reserved: { '@cdi': 'date' },
});
