/** Hands a contender's last message to the harness, and lives until the harness lets go. */
export function finish(message) {
  process.on('disconnect', () => process.exit());
  process.send(message);
}
