function number = number_of(variable, variables, advice)
    % NUMBER_OF  The library's number for the node VARIABLE, among a problem's VARIABLES.
    %   [] stands for the only one, and ADVICE says what to do if there are several.
    if isempty(variable) && numel(variables) > 1
        error('specopt:invalid', 'there are several variables, so %s', advice);
    elseif isempty(variable)
        variable = variables;
    end
    number = int64(find(ismember(vertcat(variables.key), variable.key, 'rows')) - 1);
    if isempty(number)
        error('specopt:invalid', 'a variable of size %s is not one of this problem''s; add it to the list after f1', ...
              mat2str(variable.layout.shape));
    end
end
