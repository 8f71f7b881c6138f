export function element<T extends HTMLElement>(id: string): T {
  const found = document.getElementById(id)
  if (!found) throw new Error(`The page has no #${id}`)
  return found as T
}

/** Whatever comes from the server enters the page here, as text. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  text = '',
  className = '',
): HTMLElementTagNameMap[Tag] {
  return Object.assign(document.createElement(tag), { textContent: text, className })
}

export function showProblem(error: unknown): void {
  // The person has moved on to something else.
  if (error instanceof DOMException && error.name === 'AbortError') return
  element('problem').textContent = error instanceof Error ? error.message : String(error)
  element('problem').hidden = false
}

export function clearProblem(): void {
  element('problem').hidden = true
}

/** Runs what a person asked for, and shows why if it fails. */
export function attempt(action: () => Promise<void> | void): void {
  clearProblem()
  Promise.resolve().then(action).catch(showProblem)
}

export function onClick(target: HTMLElement, signal: AbortSignal, action: () => Promise<void> | void): void {
  target.addEventListener('click', () => attempt(action), { signal })
}
