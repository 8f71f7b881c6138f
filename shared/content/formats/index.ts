import type { TextFormat } from '../model.ts'
import { parseHtml } from './html/parse.ts'
import { renderHtml } from './html/render.ts'
import { parseMarkdown } from './markdown/parse.ts'
import { renderMarkdown } from './markdown/render.ts'
import { parseText, renderText } from './text.ts'

export const TEXT_FORMATS: Record<'text' | 'markdown' | 'html', TextFormat> = {
  text: { parse: parseText, render: renderText },
  markdown: { parse: parseMarkdown, render: renderMarkdown },
  html: { parse: parseHtml, render: renderHtml },
}
