function variables = listed_variables(list)
    % LISTED_VARIABLES  The nodes of a cell of variables, as a struct array.
    if isempty(list) || ~all(cellfun(@is_variable, list))
        error('specopt:invalid', 'a list of variables must hold what specopt_variable gives');
    end
    nodes = cellfun(@as_node, list, 'UniformOutput', false);
    variables = [nodes{:}];
    if size(unique(vertcat(variables.key), 'rows'), 1) < numel(variables)
        error('specopt:invalid', 'give each variable once');
    end
end
