function value = param(params, name, value)
    % PARAM  The field NAME of PARAMS, or VALUE if it is absent or empty.
    if isfield(params, name) && ~isempty(params.(name))
        value = params.(name);
    end
end
