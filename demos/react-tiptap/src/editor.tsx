import type { HocuspocusProvider } from '@hocuspocus/provider'
import { Collaboration } from '@tiptap/extension-collaboration'
import { CollaborationCaret } from '@tiptap/extension-collaboration-caret'
import { Placeholder } from '@tiptap/extensions'
import { EditorContent, useEditor } from '@tiptap/react'
import { StarterKit } from '@tiptap/starter-kit'
import type { ReactElement } from 'react'
import { OWN_USER } from './people.tsx'
import { Toolbar } from './toolbar.tsx'

export function Editor({ provider, isEditable }: { provider: HocuspocusProvider; isEditable: boolean }): ReactElement {
  const editor = useEditor(
    {
      editable: isEditable,
      extensions: [
        // Collaboration has its own undo. A trailing paragraph would be added once by every client.
        StarterKit.configure({ undoRedo: false, trailingNode: false }),
        Placeholder.configure({ placeholder: 'Write something…' }),
        Collaboration.configure({ document: provider.document }),
        CollaborationCaret.configure({ provider, user: OWN_USER }),
      ],
    },
    [provider, isEditable],
  )
  return (
    <>
      {isEditable && <Toolbar editor={editor} />}
      <EditorContent editor={editor} className="sheet" />
    </>
  )
}
