// Loaded into a gateway with --import and --expose-gc. At SIGUSR2 it prints the bytes that survive a collection.
process.on('SIGUSR2', async () => {
  // Buffers are freed a turn after they are collected.
  for (let pass = 0; pass < 3; pass++) await new Promise((resolve) => setImmediate(() => resolve(gc())));
  const { heapUsed, external, rss } = process.memoryUsage();
  console.log(`memory ${heapUsed + external} ${rss}`);
});
