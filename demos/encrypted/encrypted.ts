import { standardKeymap } from '@codemirror/commands'
import { drawSelection, EditorView, keymap, placeholder } from '@codemirror/view'
import { HocuspocusProvider } from '@hocuspocus/provider'
import { yCollab, yUndoManagerKeymap } from 'y-codemirror.next'
import { EncryptedDocument, generateKey } from '../../integrations/e2ee/index.ts'

const SHOWN_ITEMS = 50
const SHOWN_BYTES = 20

const element = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T
const keyInLink = (): string => location.hash.slice(1)

// A link with a room and no key has lost its key. A new one would only be wrong.
if (!new URLSearchParams(location.search).has('room')) {
  history.replaceState(null, '', `?room=encrypted-${crypto.randomUUID()}#${generateKey()}`)
}
const room = new URLSearchParams(location.search).get('room')!

try {
  open(await (await fetch('server.txt')).text())
} catch (error) {
  showProblem(error as Error)
  addEventListener('hashchange', () => location.reload())
}

function open(url: string): void {
  const provider = new HocuspocusProvider({ url, name: room })
  const encrypted = new EncryptedDocument({ provider, room, key: keyInLink() })
  const hue = Math.floor(Math.random() * 360)
  const user = { name: 'Guest', color: `hsl(${hue} 70% 40%)`, colorLight: `hsl(${hue} 70% 40% / 20%)` }
  encrypted.awareness.setLocalStateField('user', user)

  let editor: EditorView | undefined
  function render(): void {
    const { synced, hasUnsavedChanges, error } = encrypted
    element('status').textContent = synced ? (hasUnsavedChanges ? 'Syncing' : 'Synced') : 'Offline'
    element<HTMLButtonElement>('rotate').disabled = !synced
    element<HTMLAnchorElement>('link').href = element('link').textContent = location.href
    showProblem(error)
    // Not before, so that a wrong key never looks like an empty note.
    if (synced) editor ??= createEditor(encrypted)
  }
  encrypted.subscribe(render)

  element('rotate').addEventListener('click', () => {
    // The key is kept before it is used, since nothing else could open the note afterwards.
    history.replaceState(null, '', `#${generateKey()}`)
    encrypted.rotate(keyInLink()).then(render, showProblem)
  })
  addEventListener('hashchange', () => {
    try {
      encrypted.setKey(keyInLink())
    } catch (error) {
      showProblem(error as Error)
    }
  })

  const carrier = provider.document
  carrier.on('update', () => {
    const items = [...carrier.share.keys()].flatMap((root) => carrier.getArray<Uint8Array>(root).toArray())
    element('carrier').textContent = items.slice(-SHOWN_ITEMS).reverse().map(describe).join('\n')
  })
}

function createEditor({ doc, awareness }: EncryptedDocument): EditorView {
  const text = doc.getText('text')
  const editor = new EditorView({
    parent: element('editor'),
    doc: text.toJSON(),
    extensions: [
      keymap.of([...yUndoManagerKeymap, ...standardKeymap]),
      drawSelection(),
      placeholder('Type here'),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'The shared text' }),
      yCollab(text, awareness),
    ],
  })
  editor.focus()
  return editor
}

function describe(item: Uint8Array): string {
  const start = Array.from(item.slice(0, SHOWN_BYTES), (byte) => byte.toString(16).padStart(2, '0'))
  return `${start.join('')}… ${item.length} bytes`
}

function showProblem(error: Error | undefined): void {
  element('problem').hidden = !error
  element('problem').textContent = error?.message ?? ''
  if (error) element('status').textContent = 'Locked'
}
