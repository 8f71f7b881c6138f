/** Runs the app's listeners. What they throw is uncaught, as in an event handler, and does not stop the sync. */
export function callApp(call: () => void): void {
  try {
    call()
  } catch (error) {
    queueMicrotask(() => {
      throw error
    })
  }
}
