import { blocknote } from './blocknote.ts'
import type { Editor } from './editor.ts'
import { lexical } from './lexical.ts'
import { quill } from './quill.ts'
import { slate } from './slate.ts'
import { prosemirror, tiptap } from './tiptap.ts'

/** In the order in which they are asked whether they recognize a root. A root that none does has the editor `none`. */
export const EDITORS: readonly Editor[] = [lexical, slate, blocknote, prosemirror, tiptap, quill]
