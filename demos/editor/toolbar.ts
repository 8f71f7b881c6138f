import { Plugin, type Command } from 'prosemirror-state'
import type { EditorView } from 'prosemirror-view'
import { redoCommand, undoCommand } from 'y-prosemirror'
import { make } from '../../server/console/page.ts'
import { block, list, mark, quote, type Toggle } from './commands.ts'
import { marks, nodes } from './schema.ts'

interface Tool extends Toggle {
  name: string
  key: string
  /** An SVG path, 24 units square. */
  icon: string
}

const H = 'M3 6v12M11 6v12M3 12h8'
const GROUPS: Tool[][] = [
  [
    { name: 'Bold', key: 'Mod-b', icon: 'M7 12h7a3.5 3.5 0 0 1 0 7H7V5h6a3.5 3.5 0 0 1 0 7', ...mark(marks.strong!) },
    { name: 'Italic', key: 'Mod-i', icon: 'M10 5h8M6 19h8M14 5l-4 14', ...mark(marks.em!) },
    { name: 'Code', key: 'Mod-e', icon: 'M9 7l-5 5 5 5M15 7l5 5-5 5', ...mark(marks.code!) },
  ],
  [
    { name: 'Title', key: 'Mod-Alt-1', icon: `${H}M16 12l3-2v8`, ...block(nodes.heading!, { level: 1 }) },
    {
      name: 'Heading',
      key: 'Mod-Alt-2',
      icon: `${H}M16 11c2-2 5-1 4 2l-4 5h5`,
      ...block(nodes.heading!, { level: 2 }),
    },
    {
      name: 'Bulleted list',
      key: 'Mod-Shift-8',
      icon: 'M9 6h11M9 12h11M9 18h11M4 6h.5M4 12h.5M4 18h.5',
      ...list(nodes.bullet_list!),
    },
    {
      name: 'Numbered list',
      key: 'Mod-Shift-7',
      icon: 'M11 6h9M11 12h9M11 18h9M4 6l2-1v5M4 15c1-2 4-1 2 2l-2 2h3',
      ...list(nodes.ordered_list!),
    },
    { name: 'Quote', key: 'Mod-Shift-9', icon: 'M5 5v14M10 8h10M10 12h10M10 16h6', ...quote() },
  ],
  [
    { name: 'Undo', key: 'Mod-z', icon: 'M8 5L4 9l4 4M4 9h11a5 5 0 0 1 0 10h-4', run: undoCommand },
    { name: 'Redo', key: 'Mod-Shift-z', icon: 'M16 5l4 4-4 4M20 9H9a5 5 0 0 0 0 10h4', run: redoCommand },
  ],
]

export const TOOL_KEYS: Record<string, Command> = Object.fromEntries(GROUPS.flat().map(({ key, run }) => [key, run]))

/** Fills `bar` with buttons that follow the selection. */
export function toolbar(bar: HTMLElement): Plugin {
  return new Plugin({
    view(view) {
      const buttons = new Map(GROUPS.flat().map((tool) => [tool, buttonOf(tool, view)]))
      bar.replaceChildren(
        ...GROUPS.map((tools) =>
          make(
            'div',
            tools.map((tool) => buttons.get(tool)!),
          ),
        ),
      )
      function update(): void {
        for (const [{ run, isOn }, button] of buttons) {
          button.disabled = !view.editable || (isOn !== undefined && !run(view.state))
          if (isOn) button.ariaPressed = String(isOn(view.state))
        }
      }
      update()
      return { update }
    },
  })
}

function buttonOf({ name, key, icon, run }: Tool, view: EditorView): HTMLButtonElement {
  const svg = document.createElementNS('http://www.w3.org/2000/svg', 'svg')
  svg.setAttribute('viewBox', '0 0 24 24')
  svg.appendChild(document.createElementNS(svg.namespaceURI, 'path')).setAttribute('d', icon)
  const modifier = /Mac|iP/.test(navigator.platform) ? '⌘' : 'Ctrl'
  const shortcut = key
    .replace(/.$/, (letter) => letter.toUpperCase())
    .replace('Mod', modifier)
    .replaceAll('-', '+')
  const button = Object.assign(make('button', [svg]), { ariaLabel: name, title: `${name} (${shortcut})` })
  // The editor keeps the focus, and a phone its keyboard.
  button.addEventListener('mousedown', (event) => event.preventDefault())
  button.addEventListener('click', () => {
    run(view.state, view.dispatch, view)
    view.focus()
  })
  return button
}
