// Writes lines in pieces, more than a pipe holds, and exits abruptly in the midst of the last.
const rank = process.env.RANKWISE_RANK;
for (let line = 0; line < 200; line++) {
  process.stdout.write(`${rank} ${line} `);
  process.stdout.write(`${'é'.repeat(2000)}\n`);
}
process.stderr.write(`${rank} unfinished`);
process.exit(0);
