import { useEditorState, type ChainedCommands, type Editor } from '@tiptap/react'
import type { ReactElement } from 'react'

const FORMATS: { label: string; name: string; toggle: (chain: ChainedCommands) => ChainedCommands }[] = [
  { label: 'Bold', name: 'bold', toggle: (chain) => chain.toggleBold() },
  { label: 'Italic', name: 'italic', toggle: (chain) => chain.toggleItalic() },
  { label: 'Code', name: 'code', toggle: (chain) => chain.toggleCode() },
  { label: 'Heading', name: 'heading', toggle: (chain) => chain.toggleHeading({ level: 2 }) },
  { label: 'List', name: 'bulletList', toggle: (chain) => chain.toggleBulletList() },
  { label: 'Quote', name: 'blockquote', toggle: (chain) => chain.toggleBlockquote() },
]

export function Toolbar({ editor }: { editor: Editor }): ReactElement {
  const active = useEditorState({ editor, selector: () => FORMATS.map(({ name }) => editor.isActive(name)) })
  return (
    // A click must not take the focus from the text.
    <div role="toolbar" aria-label="Formatting" onMouseDown={(event) => event.preventDefault()}>
      {FORMATS.map(({ label, toggle }, index) => (
        <button key={label} aria-pressed={active[index]} onClick={() => toggle(editor.chain().focus()).run()}>
          {label}
        </button>
      ))}
    </div>
  )
}
