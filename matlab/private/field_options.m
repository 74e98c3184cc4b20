function options = field_options(params, fields)
    % FIELD_OPTIONS  Name-value options for those FIELDS that PARAMS has.
    %   Each row of FIELDS: the field, the option, and the meaning of each word if the field is one.
    options = {};
    for k = 1:size(fields, 1)
        [name, option, words] = fields{k, :};
        value = param(params, name, []);
        if ~isempty(value) && ~isempty(words)
            row = find(strcmp(value, words(:, 1)));
            if isempty(row)
                error('specopt:invalid', '%s must be one of: %s', name, strjoin(words(:, 1)', ', '));
            end
            value = words{row, 2};
        end
        if ~isempty(value)
            options = [options, {option, value}]; %#ok<AGROW>
        end
    end
end
