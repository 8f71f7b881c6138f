// Loaded into each server under test, to say what it holds once its garbage is gone.
process.on('SIGUSR2', async () => {
  // Buffers are freed a moment after the collection that finds them.
  for (let round = 0; round < 3; round++) await globalThis.gc({ type: 'major', execution: 'async' })
  const { heapUsed, external } = process.memoryUsage()
  console.log(`retained ${heapUsed + external}`)
})
