export { agGridRows } from './ag-grid.js';
export { muiGridRows } from './mui.js';
export type { GridOptions } from './rows.js';
