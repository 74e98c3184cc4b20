function request = model_request(model, request)
    % MODEL_REQUEST  REQUEST, with the result that it is about: a folder's name, an INFO, or INFO.bytes.
    if isa(model, 'uint8')
        request.bytes = model;
    elseif isscalar(model) && isfield(model, 'bytes')
        request.bytes = model.bytes;
    elseif isscalar(model) && all(isfield(model, {'u', 's', 'v'}))
        request = add_arrays(request, model);
    elseif ischar(model) || isstring(model) || iscellstr(model)
        request.folder = as_bytes('folder', model);
    else
        error('specopt:invalid', 'model must be the name of a folder, an info that has bytes, or those bytes');
    end
end

function request = add_arrays(request, fit)
    % The handle in an INFO of version 1.1 holds these in place of bytes. Only a completion has effects.
    effects = fit;
    if ~isfield(fit, 'mean')
        effects = struct('mean', 0, 'row_biases', zeros(size(fit.u, 1), 1), 'col_biases', zeros(size(fit.v, 1), 1), ...
                         'range', [-Inf, Inf], 'loss', 'squared');
    end
    for name = {'u', 's', 'v'}
        request.(name{1}) = fit.(name{1});
    end
    for name = {'mean', 'row_biases', 'col_biases', 'range'}
        request.(name{1}) = effects.(name{1});
    end
    request.loss = as_bytes('loss', effects.loss);
end
