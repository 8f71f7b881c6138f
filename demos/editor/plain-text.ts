import type * as Y from 'yjs'
import { element } from '../../server/console/page.ts'

/** Shows the root `text` while it has any. The first release's demo wrote there, and the README's example does. */
export function showPlainText(doc: Y.Doc): void {
  const text = doc.getText('text')
  text.observe(() => {
    element('plain').hidden = text.length === 0
    element('plain-text').textContent = text.toJSON()
  })
}
