function answer = with_variables(answer)
    % WITH_VARIABLES  The gateway's ANSWER, with each variable's fields as a struct in the cell "variables".
    %   The only variable has the plain fields, and several have numbered ones.
    names = {'x', 'certificate', 'u', 's', 'v', 'rank'};
    if ~isfield(answer, 'variables')
        answer.variables = {gathered(answer, names, '')};
    elseif ~iscell(answer.variables)
        variables = cell(1, answer.variables);
        for k = 1:numel(variables)
            suffix = sprintf('_%d', k - 1);
            variables{k} = gathered(answer, names, suffix);
            answer = rmfield(answer, strcat(fieldnames(variables{k}), suffix));
        end
        answer.variables = variables;
    end
end

function found = gathered(answer, names, suffix)
    found = struct();
    for name = names(isfield(answer, strcat(names, suffix)))
        found.(name{1}) = answer.([name{1}, suffix]);
    end
end
