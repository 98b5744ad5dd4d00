// The real grids, for test/e2e/grids.test.ts. Each can filter rows by itself, or ask the server for them.
import { DataGrid, gridFilteredSortedRowIdsSelector } from '@mui/x-data-grid';
import { AllCommunityModule, createGrid } from 'ag-grid-community';
import { createRef } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';

const root = document.getElementById('root');
const post = async (path, body) => (await fetch(path, { method: 'POST', body: JSON.stringify(body) })).json();
const toDay = (text) => text && new Date(`${text}T00:00`);
const toMoment = (text) => text && new Date(text);

const PERIODS = ['this', 'last', 'next']
  .flatMap((side) => ['Week', 'Month', 'Quarter', 'Year'].map((unit) => side + unit))
  .concat('today', 'yesterday', 'tomorrow', 'yearToDate', 'last7Days', 'last30Days', 'last90Days');
const COMPARISONS = ['equals', 'notEqual', 'lessThan', 'lessThanOrEqual', 'greaterThan', 'greaterThanOrEqual'];
const filterParams = { filterOptions: [...COMPARISONS, 'inRange', 'blank', 'notBlank', ...PERIODS] };

function agGrid(options) {
  const columnDefs = [
    ...['id', 'items', 'weight'].map((field) => ({ field, cellDataType: 'number' })),
    ...['label', 'code', 'state', 'depot.city'].map((field) => ({ field, cellDataType: 'text' })),
    { field: 'insured', cellDataType: 'boolean' },
    { field: 'dueOn', cellDataType: 'date', filterParams, valueGetter: ({ data }) => toDay(data?.dueOn) },
    { field: 'sentAt', cellDataType: 'dateTime', filterParams, valueGetter: ({ data }) => toMoment(data?.sentAt) },
  ];
  const defaultColDef = { filter: true, floatingFilter: true, width: 150 };
  return createGrid(root, { columnDefs, defaultColDef, ...options }, { modules: [AllCommunityModule] });
}

function muiGrid(props, columnTypes = {}) {
  const columns = [
    ...['id', 'items', 'weight'].map((field) => ({ field, type: 'number' })),
    { field: 'label' },
    { field: 'code', valueOptions: [] },
    { field: 'depot.city', valueGetter: (_, row) => row.depot?.city },
    { field: 'state', type: 'singleSelect', valueOptions: [] },
    { field: 'insured', type: 'boolean' },
    { field: 'dueOn', type: 'date', valueGetter: toDay },
    { field: 'sentAt', type: 'date', valueGetter: toMoment },
  ].map((column) => ({
    ...column,
    ...(columnTypes[column.field] && { type: columnTypes[column.field] }),
    // The quick filter looks into the columns that the class searches.
    ...(!['label', 'code', 'depot.city'].includes(column.field) && { getApplyQuickFilterFn: () => null }),
  }));
  const apiRef = createRef();
  const app = createRoot(root);
  flushSync(() => app.render(<DataGrid apiRef={apiRef} columns={columns} {...props} />));
  return { apiRef, close: () => app.unmount() };
}

window.grids = {
  shownByAgGrid(rowData, requests) {
    const grid = agGrid({ rowData, animateRows: false, defaultColDef: { filter: true } });
    return requests.map(({ filterModel, sortModel }) => {
      grid.setFilterModel(filterModel);
      const state = sortModel.map((sort, sortIndex) => ({ ...sort, sortIndex }));
      grid.applyColumnState({ state, defaultState: { sort: null } });
      const ids = [];
      grid.forEachNodeAfterFilterAndSort(({ data }) => ids.push(data.id));
      return ids;
    });
  },

  shownByMui(rows, requests, columnTypes) {
    const { apiRef, close } = muiGrid({ rows }, columnTypes);
    const shown = requests.map(({ filterModel, sortModel }) => {
      apiRef.current.setFilterModel(filterModel);
      apiRef.current.setSortModel(sortModel);
      return gridFilteredSortedRowIdsSelector(apiRef);
    });
    close();
    return shown;
  },

  serveAgGrid() {
    const getRows = async (params) => {
      const { rowData, rowCount } = await post('/ag-grid', params);
      params.successCallback(rowData, rowCount);
    };
    agGrid({ rowModelType: 'infinite', cacheBlockSize: 25, datasource: { getRows } });
  },

  serveMui() {
    muiGrid({
      dataSource: { getRows: (params) => post('/mui', params) },
      initialState: { pagination: { paginationModel: { pageSize: 5 } } },
      pageSizeOptions: [5],
      showToolbar: true,
    });
  },
};
