/** Is aborted by SIGTERM or SIGINT. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController()
  // Not `once`: under npm, Ctrl-C arrives twice, and the second must not cut the stop short.
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => controller.abort())
  return controller.signal
}
