import simpleRestProvider from 'ra-data-simple-rest';
import {
  Admin,
  DataTable,
  List,
  NumberInput,
  ReferenceField,
  ReferenceInput,
  Resource,
  SearchInput,
  SelectInput,
} from 'react-admin';
import { createRoot } from 'react-dom/client';

const filters = [
  <SearchInput key="q" source="q" alwaysOn />,
  <SelectInput key="role" source="role" choices={['admin', 'manager', 'member']} alwaysOn />,
  <ReferenceInput key="department" source="departmentId" reference="departments" alwaysOn>
    <SelectInput label="Department" optionText="name" />
  </ReferenceInput>,
  <NumberInput key="salary" source="salary_gte" label="Salary from" alwaysOn />,
];

const Users = () => (
  <List filters={filters}>
    <DataTable bulkActionButtons={false} rowClick={false}>
      <DataTable.Col source="name" />
      <DataTable.Col source="email" />
      <DataTable.Col source="role" />
      <DataTable.Col source="department.name" label="Department">
        <ReferenceField source="department" reference="departments" link={false} />
      </DataTable.Col>
      <DataTable.Col source="salary" align="right" />
    </DataTable>
  </List>
);

createRoot(document.getElementById('root')).render(
  <Admin dataProvider={simpleRestProvider('/api')} title="siftscope" disableTelemetry>
    <Resource name="users" list={Users} />
    <Resource name="departments" recordRepresentation="name" />
  </Admin>,
);
