// Preloaded into pwm. Only the agent can then decrypt, so a command that works was run by the agent.
if (process.argv[2] !== 'agent' && !process.env.MAY_DECRYPT) {
  require('node:crypto').createDecipheriv = () => {
    require('node:fs').writeSync(2, 'this process ran the command itself\n');
    process.exit(99);
  };
}
