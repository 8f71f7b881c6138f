/** From the most active to the least. */
export const ACTIVITIES = ['editing', 'viewing', 'away'] as const

export type Activity = (typeof ACTIVITIES)[number]

/** Reports what the user does with an element, or without one with the page, until the result is called. */
export function watchActivity(element: Element | null, report: (activity: Activity) => void): () => void {
  const stopping = new AbortController()
  const { signal } = stopping
  let isOnScreen = true

  function look(): void {
    if (signal.aborted) return
    if (document.visibilityState === 'hidden' || !isOnScreen) report('away')
    else report(document.hasFocus() && element?.matches(':focus-within') ? 'editing' : 'viewing')
  }

  const observer = new IntersectionObserver((entries) => {
    isOnScreen = entries.at(-1)!.isIntersecting
    look()
  })
  if (element) observer.observe(element)
  document.addEventListener('visibilitychange', look, { signal })
  // Captured, these tell of the window and of every element. Focus is nowhere until the events are over.
  for (const type of ['focus', 'blur']) window.addEventListener(type, () => setTimeout(look), { signal, capture: true })
  look()

  return () => {
    stopping.abort()
    observer.disconnect()
  }
}
