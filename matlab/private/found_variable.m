function found = found_variable(info, variable)
    % FOUND_VARIABLE  The element of INFO.variables for a variable, or at a position.
    if ~isscalar(info) || ~isfield(info, 'variables')
        error('specopt:invalid', 'info must come from a problem that is written in variables');
    end
    position = [];
    if isnumeric(variable) && isscalar(variable)
        position = find(1:numel(info.variables) == variable);
    elseif is_variable(variable) && isfield(info, 'variable_keys')
        position = find(ismember(info.variable_keys, variable.node.key, 'rows'));
    end
    if isempty(position)
        error('specopt:invalid', 'this variable was not solved for in this result; give a position from 1 to %d', ...
              numel(info.variables));
    end
    found = info.variables{position};
end
