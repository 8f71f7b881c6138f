export function element<T extends HTMLElement>(id: string): T {
  const found = document.getElementById(id)
  if (!found) throw new Error(`The page has no #${id}`)
  return found as T
}

/** Whatever comes from the server enters the page here, as text. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  content: string | (Node | string)[] = '',
  className = '',
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag)
  if (className) made.className = className
  for (const child of typeof content === 'string' ? [content] : content) if (child) made.append(child)
  return made
}

export function button(label: string, action: () => Promise<void> | void, className = ''): HTMLButtonElement {
  const made = make('button', label, className)
  made.type = 'button'
  made.addEventListener('click', () => attempt(action))
  return made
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

/** Scrolls the nearest scroller, and not the page, until `target` can be seen. */
export function reveal(target: Element | null): void {
  const scroller = target?.closest('.scroller')
  if (!target || !scroller) return
  const [inner, outer] = [target.getBoundingClientRect(), scroller.getBoundingClientRect()]
  if (inner.top < outer.top || inner.top + Math.min(inner.height, 60) > outer.bottom)
    scroller.scrollBy(0, inner.top - outer.top - outer.height / 3)
}
