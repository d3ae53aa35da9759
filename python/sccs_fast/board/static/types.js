// The shapes of what the board's routes give its own pages. No page loads this file.

/**
 * @typedef {{topic: string, text: string, details: string[], count?: number}} Warning
 * @typedef {{version: number, overruled: number, minute: number, time: string, clock: string, warnings: Warning[], may_edit: boolean}} Status
 * @typedef {{number: number, text: string, time: string, by: string, reason: string}} StandingEdit
 * @typedef {{id: string, kind: string, time: string, text: string, reason: string, state: string, can_be_rejected: boolean}} Advice
 *
 * @typedef {object} Screen
 * @property {number} version
 * @property {string} name
 * @property {string} cause
 * @property {number} now
 * @property {string} time
 * @property {{text: string, tone: string}} verdict
 * @property {import("./scene.js").ChartData} chart
 * @property {Advice[]} to_do
 * @property {string[]} later
 * @property {{time: string, caster: string, charge: string, in_hand: number, chance: number, is_high: boolean}[]} at_risk
 * @property {{text: string, paths: string[]} | null} ladles The ladles in use, and the line of the fleet.
 * @property {StandingEdit[]} edits
 * @property {string[]} notes
 * @property {string[]} grades
 *
 * @typedef {object} Outcome A what-if. Each pair of figures is before and after.
 * @property {string} edit
 * @property {[number, number]} waiting
 * @property {[number, number]} break_rate
 * @property {[number, number]} planned_breaks
 * @property {number} steps_moved
 * @property {string[]} first_moves
 * @property {string[]} lifted
 * @property {Screen} screen
 *
 * @typedef {object} Field One input of an edit. `Control` in `edit.py` lists the controls.
 * @property {string} name
 * @property {string} label
 * @property {string} control
 * @property {string} blank What it means to leave it empty.
 * @property {boolean} required
 * @property {boolean} checked
 * @property {[string, string][]} options
 *
 * @typedef {{kind: string, title: string, fields: Field[]}} Form
 * @typedef {Record<string, string | number | boolean>} Values An edit's inputs by name, with its `kind`.
 * @typedef {{version: number, now: string | number, cause: string, by: string, reason: string, folded?: number}} HistoryLine
 * @typedef {{state: string, start: string, end: string, minute: number, charge: string, cast: string, grade: string, ladle: string, is_open?: boolean}} MachineStep
 * @typedef {{number: number, text: string, by: string, time: string}} Note
 */
export {};
