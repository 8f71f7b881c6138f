import { Refusal } from './api.ts'
import { showDocument } from './document.ts'
import { DocumentList, roomInUrl } from './list.ts'
import { attempt, clearProblem, element } from './page.ts'
import { forgetToken, hasToken, setToken } from './session.ts'

const list = new DocumentList()
let showing: AbortController | undefined

function openFromUrl(): void {
  if (element('workspace').hidden) return
  showing?.abort()
  showing = new AbortController()
  const room = roomInUrl()
  clearProblem()
  list.markOpen()
  element('document').hidden = !room
  element('nothing-open').hidden = Boolean(room)
  if (!room) return
  scrollTo(0, 0)
  showDocument(room, showing.signal, () => {
    if (roomInUrl() === room) location.hash = ''
    return list.reload()
  })
}

/** Only an admin may list, so the first listing tells whether a token is needed. */
async function enter(): Promise<void> {
  try {
    await list.reload()
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    const isWorthTelling = hasToken()
    forgetToken()
    element('sign-in').hidden = false
    element('token').focus()
    if (isWorthTelling) throw error
    return
  }
  element('sign-in').hidden = true
  element('workspace').hidden = false
  element('sign-out').hidden = !hasToken()
  openFromUrl()
}

element('sign-in').addEventListener('submit', (event) => {
  event.preventDefault()
  const input = element<HTMLInputElement>('token')
  setToken(input.value.trim())
  input.value = ''
  attempt(enter)
})
element('sign-out').addEventListener('click', () => {
  forgetToken()
  location.reload()
})
addEventListener('hashchange', openFromUrl)
attempt(enter)
